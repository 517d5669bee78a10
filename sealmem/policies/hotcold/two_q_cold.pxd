from sealmem.policies.base cimport CompiledPolicy

cdef int A1IN, AM, A1OUT


cdef class TwoQCold(CompiledPolicy):
    cdef double kin, kout
    cdef Py_ssize_t a1in_share, a1out_size

    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef bint evict(self, int slot) except -1
