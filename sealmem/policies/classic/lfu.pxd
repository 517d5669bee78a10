from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.base cimport Policy
from sealmem.policies.entries cimport Entries

cdef int ORDER


cdef class Lfu(Policy):
    cdef Ints counts
    cdef Entries runs

    cdef int attach(self, Entries entries) except -1
    cpdef void hit(self, int slot, bint write)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
    cpdef void remove(self, int slot)

    cdef inline int newest_with(self, int64_t count) noexcept
    cdef inline void end_run(self, int slot, int64_t count)
    cdef inline void leave_run(self, int slot) noexcept
