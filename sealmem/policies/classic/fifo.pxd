from sealmem.policies.base cimport Policy

cdef int QUEUE


cdef class Fifo(Policy):
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
