from sealmem.policies.entries cimport Entries, Lists


cdef class CompiledPolicy:
    cdef Entries entries
    cdef Lists lists
    cdef readonly Py_ssize_t capacity

    cdef int attach(self, Entries entries) except -1
    cdef Py_ssize_t share(self, double fraction) noexcept
    cdef str describe(self)

    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef bint decline(self, int slot) except -1
    cdef int victim(self) except -1
    cdef int victim_after(self, int slot) except -1
    cdef bint evict(self, int slot) except -1
    cdef int remove(self, int slot) except -1
    cdef int cleaned(self, int slot) except -1
