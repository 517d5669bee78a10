from sealmem.policies.base cimport CompiledPolicy

cdef int RECENCY, SEEN


cdef class SimpleTwoQ(CompiledPolicy):
    cdef double ghosts
    cdef Py_ssize_t seen_size

    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef bint decline(self, int slot) except -1
    cdef int victim(self) except -1
