cimport cython
from cpython.pythread cimport PyThread_type_lock


cpdef int check_signals() except -1


@cython.final
cdef class Gate:
    cdef PyThread_type_lock lock
    cdef long owner
    cdef readonly int depth
    cdef int waiting
    cdef bint locked, busy
    cdef readonly str refusal
    cdef str what
    cdef object task
    cdef object __weakref__

    cpdef int acquire(self) except -1
    cpdef void release(self) noexcept
    cpdef int enter(self) except -1
    cpdef void leave(self) noexcept
    cpdef void take_over(self, bint from_any_thread) noexcept
    cpdef int shut(self, str refusal) except -1
    cdef int wait(self) except -1
