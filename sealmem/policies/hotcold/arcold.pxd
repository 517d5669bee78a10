from sealmem.policies.base cimport CompiledPolicy

cdef int T1, T2, B1, B2


cdef class ArCold(CompiledPolicy):
    cdef double t1, b1, b2
    cdef Py_ssize_t t1_share, b1_size, b2_size

    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef bint evict(self, int slot) except -1
