from sealmem.policies.base cimport Policy
from sealmem.policies.entries cimport Entries
from sealmem.policies.modern.sketch cimport Sketch

cdef int WINDOW, PROBATION, PROTECTED


cdef class WTinyLfu(Policy):
    cdef double window, protected, period
    cdef Py_ssize_t window_size, protected_size, halving_period, accesses
    cdef Sketch sketch

    cdef int attach(self, Entries entries) except -1
    cpdef void resize(self, Py_ssize_t capacity)
    cpdef void hit(self, int slot, bint write)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1

    cdef inline int frequency(self, int slot) noexcept
    cdef inline void count(self, int slot)
