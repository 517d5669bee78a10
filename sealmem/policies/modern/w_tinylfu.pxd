from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries
from sealmem.policies.modern.sketch cimport Sketch

cdef int WINDOW, PROBATION, PROTECTED


cdef class WTinyLfu(CompiledPolicy):
    cdef double window, protected, period
    cdef Py_ssize_t window_size, protected_size, halving_period, accesses
    cdef Sketch sketch

    cdef int attach(self, Entries entries) except -1
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1

    cdef inline int frequency(self, int slot) noexcept
    cdef inline void count(self, int slot)
