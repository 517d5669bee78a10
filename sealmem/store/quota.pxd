cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.part cimport Volume
from sealmem.disk.record cimport Record
from sealmem.store.durability.journal cimport Journal
from sealmem.store.resident.tiers cimport Tiers
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.runs.merging cimport Merger
from sealmem.store.runs.run_file cimport Run, RunFile
from sealmem.store.transactions cimport Transactions
from sealmem.store.upkeep cimport Upkeep

cdef int DELETE, BATCHED_DELETE, WRITE, AMPLE_GAIN, LEAST_GAIN
cdef int64_t LEAST_RESERVE, FILE_OVERRUN, USUAL_KEY, KEY_IN_STATE


@cython.final
cdef class DiskQuota:
    cdef Transactions transactions
    cdef Tiers tiers
    cdef ColdTier cold
    cdef Upkeep upkeep
    cdef Merger merger
    cdef Journal journal
    cdef Volume files
    cdef object with_files, catalog
    cdef int64_t most, measured, reserve, merge_need, checkpoint_need, catalog_size, elsewhere
    cdef int64_t longest_key, key_share, state_growth, grown_in, residue, overdraft, oversize
    cdef bint was_refused

    @cython.locals(share=int64_t, credit=int64_t, ceiling=int64_t, taken=int64_t, kept=int64_t)
    cdef int64_t room(self, int margin) except? -1
    @cython.locals(size=int64_t)
    cdef int64_t unwritten(self) noexcept
    @cython.locals(run=Run, file=RunFile, largest=int64_t, usual=int64_t, need=int64_t)
    cdef int measure(self) except -1
    @cython.locals(size=int64_t, light=int64_t)
    cdef int64_t cost_of(self, Record record) except -1
    cdef int64_t growth_of_reserve(self, Record record) noexcept
    @cython.locals(file_size=int64_t, light=int64_t)
    cdef int64_t growth_of_state(self, Record record) except -1
    @cython.locals(size=int64_t, is_batched=bint)
    cdef int admit(self, Record record, int64_t entries) except -1
    cdef int require(self, int64_t size, int margin) except -1
    cdef int require_for_write(self, int64_t size) except -1
    cdef int64_t lacking(self, int64_t size) except -1
    cdef bint has_room(self, int64_t size) except -1
    cdef bint could_hold(self, int64_t size) noexcept
    cdef object refusal(self, int64_t changes)
    cdef int prepare_for_transaction(self) except -1
    cdef bint make_ample_room(self) except -1
    cdef bint make_last_room(self, bint deletes) except -1
    cdef bint make_room(self, int gain) except -1
    cpdef int mend(self) except -1
    cdef int64_t dead(self) except -1
    cdef int64_t passing(self) except -1
    cpdef int reclaim(self, bint is_thorough) except -1
    cdef int split_files(self) except -1
    @cython.locals(room=int64_t)
    cdef int64_t narrow_runs(self) except? -1
    cdef int64_t last_ceiling(self) noexcept
    cdef int finish_merges(self) except -1
