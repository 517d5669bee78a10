cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.part cimport Part
from sealmem.store.durability.checkpoints cimport Checkpoints
from sealmem.store.resident.tiers cimport Tiers
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.runs.merging cimport Merge, Merger
from sealmem.store.runs.run_file cimport Run, RunFile

cdef int64_t PACE, LONGEST_STEP, TOO_MANY_RUNS, USUAL_WASTE, MOST_WASTE, SMALL_VALUE_FILES


@cython.final
cdef class Upkeep:
    cdef Tiers tiers
    cdef ColdTier cold
    cdef readonly Merger merger
    cdef public Checkpoints checkpoints
    cdef list held_runs, garbage
    cdef dict held_values, referenced
    cdef readonly int64_t slack
    cdef int64_t step, owed, deferred, surveyed, value_waste
    cdef bint fell_short, was_refused

    cdef inline bint is_due(self) noexcept
    cpdef int keep_up(self, bint in_transaction) except -1
    cdef int take_turn(self, int64_t earned, bint in_transaction, bint may_checkpoint) except -1
    cdef int hold(self, list runs) except -1
    cdef int64_t stored(self) except -1
    cdef bint is_wasteful(self, int64_t percent) except -1
    cdef int begin_reclaiming(self) except -1
    @cython.locals(part=Part, room=int64_t, live=int64_t)
    cdef set sparse_values(self, bint is_thorough)
    cdef bint is_small(self, Part part) noexcept
    @cython.locals(run=Run, file=RunFile, merge=Merge, part=Part, files=list)
    cpdef int survey(self) except -1
    cpdef int remove_garbage(self, int64_t may_wait=*) except -1
    cpdef int free_files(self) except -1
    cdef bint has_disk_for(self, int64_t size, int reserve) noexcept
    cdef bint is_short_of_space(self, int64_t size) noexcept
    cdef object refuse(self)
    cpdef int finish(self) except -1
