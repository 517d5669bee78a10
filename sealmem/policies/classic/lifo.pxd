from sealmem.policies.base cimport CompiledPolicy

cdef int STACK


cdef class Lifo(CompiledPolicy):
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
