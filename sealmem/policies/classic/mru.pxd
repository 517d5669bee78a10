from sealmem.policies.base cimport Policy

cdef int RECENCY


cdef class Mru(Policy):
    cpdef void hit(self, int slot, bint write)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
