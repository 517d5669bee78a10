cimport cython
from cpython.pythread cimport PyThread_get_thread_ident, PyThread_type_lock

from sealmem.forks cimport notice_fork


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
    cdef const int *same_process
    cdef object __weakref__

    cdef inline int check_process(self) except -1:
        return 0 if self.same_process[0] else notice_fork()

    cdef inline bint enter_if_free(self) noexcept:
        if self.depth or self.waiting or self.busy or self.refusal is not None or not self.same_process[0]:
            return False
        self.owner, self.depth, self.busy = PyThread_get_thread_ident(), 1, True
        return True

    cpdef int acquire(self) except -1
    cpdef void release(self) noexcept
    cpdef int enter(self) except -1
    cpdef void leave(self) noexcept
    cpdef void take_over(self, bint from_any_thread) noexcept
    cpdef int shut(self, str refusal) except -1
    cdef int wait(self) except -1
