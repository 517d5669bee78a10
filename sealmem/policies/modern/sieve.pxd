from sealmem.policies.base cimport Policy

cdef int QUEUE


cdef class Sieve(Policy):
    cdef int hand

    cpdef void hit(self, int slot, bint write)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
    cpdef void remove(self, int slot)
