cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from sealmem.disk.block cimport MOST_ROWS, Block, BlockWriter
from sealmem.disk.record cimport Record
from sealmem.memory cimport Meter
from sealmem.policies.entries cimport Entries
from sealmem.store.resident.arena cimport Arena


cdef struct WarmHead:
    int32_t number
    uint8_t count
    uint8_t live_count
    uint8_t has_homes
    uint32_t stored_size
    uint32_t raw_size
    uint64_t live[4]

cdef struct OpenBlock:
    WarmHead head
    int64_t homes[MOST_ROWS]


@cython.final
cdef class WarmRows:
    cdef readonly Arena arena
    cdef Entries blocks
    cdef BlockWriter writer
    cdef OpenBlock open
    cdef bint may_decline
    cdef int64_t pause, last_pause, serial
    cdef readonly int64_t rows, dead_rows, raw_bytes, stored_bytes

    cdef WarmHead *head(self, int64_t place) noexcept
    cdef bint wants(self, Record record) noexcept
    cdef int64_t add(self, Record record, int64_t home) except -1
    cdef int seal(self) except -1
    cdef int load(self, int64_t place, Block block) except -1
    cdef int view(self, int64_t place, Block block, Record record) except -1
    cdef bint is_live(self, int64_t place) noexcept
    cdef int64_t home(self, int64_t place) noexcept
    cdef void set_home(self, int64_t place, int64_t home) noexcept
    cdef int remove(self, int64_t place) except -1
    cdef int64_t oldest(self) except -1
    cdef bint has_unpaid(self) noexcept
    cdef int tidy(self) except -1
