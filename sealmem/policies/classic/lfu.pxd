from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries

cdef int ORDER


cdef class Lfu(CompiledPolicy):
    cdef Ints counts
    cdef Entries runs

    cdef int attach(self, Entries entries) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef int remove(self, int slot) except -1

    cdef inline int newest_with(self, int64_t count) noexcept
    cdef inline void end_run(self, int slot, int64_t count)
    cdef inline void leave_run(self, int slot) noexcept
