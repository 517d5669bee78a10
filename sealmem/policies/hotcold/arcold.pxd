from sealmem.policies.base cimport Policy

cdef int T1, T2, B1, B2


cdef class ArCold(Policy):
    cdef double t1, b1, b2
    cdef Py_ssize_t t1_share, b1_size, b2_size

    cpdef void resize(self, Py_ssize_t capacity)
    cpdef void hit(self, int slot, bint write)
    cpdef bint miss(self, int slot, bint write) except -1
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
    cpdef bint evict(self, int slot) except -1
