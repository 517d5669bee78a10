from sealmem.policies.hotcold.two_q_cold cimport TwoQCold

cdef int AM


cdef class TwoQ(TwoQCold):
    cpdef void resize(self, Py_ssize_t capacity)
    cpdef bint evict(self, int slot) except -1
