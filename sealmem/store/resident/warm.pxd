cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from sealmem.disk.record cimport Buffer, Record
from sealmem.memory cimport Meter
from sealmem.policies.entries cimport Entries
from sealmem.store.resident.arena cimport Arena


cdef struct WarmHead:
    int32_t number
    uint8_t count
    uint8_t live_count
    uint8_t states  # of all its rows, as bits
    uint32_t stored_size
    uint32_t raw_size
    uint64_t rows[8]  # two bits for each: its state, or 0 once it is dead


@cython.final
cdef class WarmBlock:
    cdef bytes rows
    cdef int64_t identity
    cdef Py_ssize_t at
    cdef int next_row


@cython.final
cdef class WarmRows:
    cdef readonly Arena arena
    cdef Entries blocks
    cdef Buffer open_rows
    cdef WarmHead open
    cdef bint may_decline
    cdef int64_t block_size, pause, last_pause, serial
    cdef readonly int64_t rows, dead_rows, raw_bytes, stored_bytes

    cdef WarmHead *head(self, int64_t place) noexcept
    cdef bint wants(self, Record record) noexcept
    cdef int64_t add(self, Record record, int state) except -1
    cdef int seal(self) except -1
    cdef int view(self, int64_t place, WarmBlock block, Record record) except -1
    cdef int state(self, int64_t place) noexcept
    cdef void set_state(self, int64_t place, int state) noexcept
    cdef int64_t place_after(self, int64_t place, int least_state) noexcept
    cdef int remove(self, int64_t place) except -1
    cdef int64_t oldest(self) except -1
    cdef int count_in(self, int64_t place) noexcept
    cdef bint has_unpaid(self) noexcept
    cdef int tidy(self) except -1
