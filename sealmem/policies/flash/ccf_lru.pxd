from sealmem.policies.base cimport Policy

cdef int COLD_CLEAN, MIXED


cdef class ColdCleanFirstLru(Policy):
    cpdef void hit(self, int slot, bint write)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1

    cdef inline int walk_mixed(self) noexcept
