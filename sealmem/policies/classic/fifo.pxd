from sealmem.policies.base cimport CompiledPolicy

cdef int QUEUE


cdef class Fifo(CompiledPolicy):
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
