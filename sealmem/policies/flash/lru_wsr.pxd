from sealmem.policies.base cimport CompiledPolicy

cdef int RECENCY


cdef class LruWsr(CompiledPolicy):
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
