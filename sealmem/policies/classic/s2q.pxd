from sealmem.policies.base cimport Policy

cdef int RECENCY, SEEN


cdef class SimpleTwoQ(Policy):
    cdef double ghosts
    cdef Py_ssize_t seen_size

    cpdef void resize(self, Py_ssize_t capacity)
    cpdef void hit(self, int slot, bint write)
    cpdef bint miss(self, int slot, bint write) except -1
    cpdef void admit(self, int slot, bint write)
    cpdef bint decline(self, int slot) except -1
    cpdef int victim(self) except? -1
