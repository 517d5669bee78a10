cimport cython

from sealmem.policies.base cimport CompiledPolicy

cdef int T1, T2, B1, B2


cdef class Arc(CompiledPolicy):
    cdef double target

    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    @cython.locals(from_b2=bint)
    cdef int victim(self) except -1
    cdef bint evict(self, int slot) except -1

    cdef inline void trim_directory(self) noexcept
