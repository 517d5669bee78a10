from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries

cdef int COLD, HOT, HOT_COUNT


cdef class TouchCount(CompiledPolicy):
    cdef double hot
    cdef int64_t interval, now
    cdef Py_ssize_t hot_share
    cdef Ints touched

    cdef int attach(self, Entries entries) except -1
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1

    cdef inline Py_ssize_t hot_part(self, Py_ssize_t count) noexcept
    cdef inline void cool_overflow(self) noexcept
