from sealmem.policies.base cimport CompiledPolicy

cdef int QUEUE


cdef class Sieve(CompiledPolicy):
    cdef int hand

    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef int remove(self, int slot) except -1
