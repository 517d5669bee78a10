from sealmem.policies.hotcold.two_q_cold cimport TwoQCold

cdef int AM


cdef class TwoQ(TwoQCold):
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef bint evict(self, int slot) except -1
