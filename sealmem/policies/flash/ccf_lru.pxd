from sealmem.policies.base cimport CompiledPolicy

cdef int COLD_CLEAN, MIXED


cdef class ColdCleanFirstLru(CompiledPolicy):
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1

    cdef inline int walk_mixed(self) noexcept
