from sealmem.policies.base cimport CompiledPolicy

cdef int CLEAN, DIRTY, REFERENCED_CLEAN, REFERENCED_DIRTY


cdef class Nru(CompiledPolicy):
    cdef Py_ssize_t accesses

    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef int cleaned(self, int slot) except -1

    cdef inline void reference(self, int slot) noexcept
