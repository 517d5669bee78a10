cimport cython

from sealmem.policies.base cimport Policy

cdef int T1, T2, B1, B2


cdef class Arc(Policy):
    cdef double target

    cpdef void resize(self, Py_ssize_t capacity)
    cpdef void hit(self, int slot, bint write)
    cpdef bint miss(self, int slot, bint write) except -1
    cpdef void admit(self, int slot, bint write)
    @cython.locals(from_b2=bint)
    cpdef int victim(self) except? -1
    cpdef bint evict(self, int slot) except -1

    cdef inline void trim_directory(self) noexcept
