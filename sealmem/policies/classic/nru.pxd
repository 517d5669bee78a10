from sealmem.policies.base cimport Policy

cdef int CLEAN, DIRTY, REFERENCED_CLEAN, REFERENCED_DIRTY


cdef class Nru(Policy):
    cdef Py_ssize_t accesses

    cpdef void hit(self, int slot, bint write)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
    cpdef void cleaned(self, int slot)

    cdef inline void reference(self, int slot) noexcept
