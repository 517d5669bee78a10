from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries, Lists

cdef int COLD, WEIGHTED, GHOSTS, LISTED, HOT_READ, HOT_WRITE


cdef class ForPlus(CompiledPolicy):
    cdef double cold_ratio, history
    cdef Py_ssize_t least_cold, most_ghosts
    cdef int64_t write_passes, now
    cdef Lists reads, writes
    cdef Ints read_stamps, write_stamps, passes_left

    cdef int attach(self, Entries entries) except -1
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef bint evict(self, int slot) except -1
    cdef int remove(self, int slot) except -1
    cdef int cleaned(self, int slot) except -1

    cdef inline void record(self, int slot, bint write) noexcept
    cdef inline void append_operation(self, Lists operations, Ints stamps, int slot) noexcept
    cdef inline void drop_oldest_operation(self) noexcept
    cdef inline void reweigh(self, int slot) noexcept
    cdef inline void set_hot(self, int slot, int operation, bint hot) noexcept
    cdef inline bint has_weight(self, int slot) noexcept
    cdef inline bint is_listed(self, int slot) noexcept
    cdef inline void trim_history(self)
