from sealmem.policies.base cimport Policy

cdef int A1IN, AM, A1OUT


cdef class TwoQCold(Policy):
    cdef double kin, kout
    cdef Py_ssize_t a1in_share, a1out_size

    cpdef void resize(self, Py_ssize_t capacity)
    cpdef void hit(self, int slot, bint write)
    cpdef bint miss(self, int slot, bint write) except -1
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
    cpdef bint evict(self, int slot) except -1
