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
    cdef bint fell_short

    cdef inline bint is_due(self) noexcept
    cpdef int keep_up(self, bint in_transaction) except -1
    cdef int take_turn(self, int64_t earned, bint in_transaction, bint may_checkpoint) except -1
    @cython.locals(step=int64_t, has_more=bint)
    cdef bint merge(self, int64_t allowance, bint may_checkpoint) except -1
    cdef int catch_up(self, bint may_checkpoint) except -1
    cdef int free_replaced(self, bint may_checkpoint) except -1
    cdef int end_transaction(self) except -1
    cdef int hold(self, list runs) except -1
    cdef int64_t stored(self) except -1
    cdef bint is_wasteful(self, int64_t percent) except -1
    cdef int begin_reclaiming(self) except -1
    cdef bint expose_dead_versions(self) except -1
    @cython.locals(part=Part, live=int64_t)
    cdef set sparse_values(self, bint is_thorough, int64_t room)
    cdef bint is_small(self, Part part) noexcept
    @cython.locals(run=Run, file=RunFile, merge=Merge, part=Part, files=list)
    cpdef int survey(self) except -1
    cpdef int remove_garbage(self, int64_t may_wait=*) except -1
    cpdef int free_files(self) except -1
    cpdef int finish(self) except -1
