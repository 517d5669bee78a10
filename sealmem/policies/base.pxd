from sealmem.policies.entries cimport Entries, Lists


cdef class Policy:
    cdef Entries entries
    cdef Lists lists
    cdef readonly Py_ssize_t capacity

    cdef int attach(self, Entries entries) except -1
    cdef Py_ssize_t share(self, double fraction) noexcept
    cdef int known_slot(self, Py_ssize_t slot) except -1

    cpdef void resize(self, Py_ssize_t capacity)
    cpdef void hit(self, int slot, bint write)
    cpdef bint miss(self, int slot, bint write) except -1
    cpdef void admit(self, int slot, bint write)
    cpdef bint decline(self, int slot) except -1
    cpdef int victim(self) except? -1
    cpdef int victim_after(self, int slot) except? -1
    cpdef bint evict(self, int slot) except -1
    cpdef void remove(self, int slot)
    cpdef void cleaned(self, int slot)
