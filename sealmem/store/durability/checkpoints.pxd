cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.part cimport Part
from sealmem.store.durability.journal cimport Journal
from sealmem.store.resident.tiers cimport Tiers
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.spaces cimport Spaces

cdef int64_t LONGEST_JOURNAL, MOST_ENTRIES, MOST_VALUE_BYTES, SMALL_FLUSH, ROWS_PER_TURN


@cython.final
cdef class Checkpoints:
    cdef Tiers tiers
    cdef ColdTier cold
    cdef Spaces spaces
    cdef readonly Journal journal
    cdef object folder, merger
    cdef public set promised
    cdef set superseded
    cdef public int64_t flushed
    cdef int64_t obsolete, shortest

    cpdef int64_t journal_size(self) noexcept
    @cython.locals(longest=int64_t, most_obsolete=int64_t, value_bytes=int64_t)
    cpdef int64_t urgency(self) except -1
    cdef bint is_overdue(self) except -1
    cpdef bint is_worth_closing_with(self) except -1
    @cython.locals(part=Part)
    cdef bint take_turn(self, int64_t earned) except -1
    @cython.locals(part=Part)
    cdef list sift(self, list parts)
    cdef object state(self)
    cdef object synced_state(self)
    cpdef int commit_runs(self) except -1
    @cython.locals(part=Part)
    cpdef int write(self) except -1
    cpdef int flush(self) except -1
