cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from sealmem.disk.record cimport Record
from sealmem.gate cimport check_signals
from sealmem.memory cimport Ints, Meter
from sealmem.store.cursor cimport Cursor
from sealmem.store.resident.arena cimport HotRows
from sealmem.store.resident.warm cimport WarmBlock, WarmRows
from sealmem.store.resident.windows cimport Windows
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.runs.ranges cimport Range
from sealmem.store.runs.sorted_rows cimport SortedRows
from sealmem.store.space cimport Space

cdef int64_t COLD, HOT, WARM, MOST_LISTED, KEY_COST
cdef int SAVED, CHANGED, BORN


@cython.final
cdef class Tiers:
    cdef Cursor cursor
    cdef readonly ColdTier cold
    cdef readonly HotRows hot
    cdef readonly WarmRows warm
    cdef readonly dict spaces
    cdef readonly Meter index_meter
    cdef Space last_space
    cdef readonly bint compresses, spills, moves_rows, is_durable
    cdef readonly uint64_t seed
    cdef uint64_t mask
    cdef Ints addresses, unsaved
    cdef readonly bint lists_unsaved
    cdef int64_t most_holes, unsaved_bytes
    cdef SortedRows born
    cdef Windows windows
    cdef Record other, marker
    cdef WarmBlock other_block

    cdef void hash(self, Record record) noexcept
    cdef Space space_of(self, Record record)
    cdef int view(self, int64_t location, WarmBlock block, Record record) except -1
    cdef int focus(self, int64_t location) except -1
    cdef int refocus(self) except -1
    @cython.locals(location=int64_t)
    cdef bint find_resident(self, Space space, Record wanted) except -1
    cdef bint find(self, Space space, Record wanted) except -1
    cdef bint find_cold(self, Space space, Record wanted) except -1
    cdef bint find_in(self, Space space, Range keys) except -1
    cdef void take_as_cold(self) noexcept
    cdef int drop_found(self, Space space) except -1
    cdef Record row_to_index(self, Space space)
    cdef Record whole_row(self)
    cdef bint is_in_arena(self, int64_t location) noexcept
    cdef bint is_in_warm(self, int64_t location) noexcept
    cdef bint is_resident(self, int64_t location) noexcept
    cdef int slot_of(self, int64_t location) noexcept
    cdef int state_of(self, int64_t location) noexcept
    cdef bint is_saved(self, int64_t location) noexcept
    cdef bint is_born(self, int64_t location) noexcept
    @cython.locals(residents=Residents)
    cdef Residents born_rows(self, Space space)
    cdef Py_ssize_t growth(self, Record record) except -1
    cdef int move(self, Space space, uint32_t fingerprint, int64_t old, int64_t new) except -1
    cdef int note_state(self, Space space, Record record, int old, int new) except -1
    cdef int note_birth(self, Space space, Record record, bint is_born) except -1
    cdef int drop_order(self, Space space) except -1
    cdef bint has_place_for(self, Record record, int slot) noexcept
    cdef int64_t place(self, Record record, int state, int slot) except -1
    @cython.locals(old=int, new=int)
    cdef int install(self, Space space, Record record, int slot, bint is_saved) except -1
    @cython.locals(address=int64_t)
    cdef int overwrite_hot(self, Space space, Record record) except -1
    cdef bint fits_hot(self, Record record) noexcept
    cdef int promote(self, Space space, int slot) except -1
    cdef int expel(self, Space space, Record record) except -1
    cdef int mark_saved(self, Space space, int64_t location, Record record) except -1
    cdef int set_state(self, Space space, int64_t location, Record record, int state) except -1
    cdef int save(self, Space space, int64_t location, Record record, bint must) except -1
    @cython.locals(location=int64_t)
    cdef Space cool(self, int64_t address, bint must)
    @cython.locals(row=int, first=int64_t, location=int64_t)
    cdef bint empty_oldest_block(self) except -1
    @cython.locals(entry=int64_t, location=int64_t, space=Space)
    cpdef bint save_listed(self, int64_t count, bint writes=*) except -1
    @cython.locals(residents=Residents)
    cdef int save_each(self, bint with_born, bint writes) except -1
    @cython.locals(entry=int64_t, location=int64_t, space=Space)
    cdef int expect_listed(self, Py_ssize_t at) except -1
    @cython.locals(residents=Residents, location=int64_t, space=Space)
    cdef bint bury_old_versions(self, int64_t most) except -1
    cpdef int take_all_as_saved(self) except -1
    cpdef int save_all(self, bint with_born=*) except -1
    cdef int save_anyway(self, Space space, int64_t location, Record record, bint writes) except -1
    cdef int tidy(self) except -1


@cython.final
cdef class Residents:
    cdef Tiers tiers
    cdef int least_state
    cdef int64_t address, place, location, steps
    cdef list large
    cdef Space only
    cdef Record row
    cdef WarmBlock block

    @cython.locals(address=int64_t)
    cdef bint step(self) except -1
    cdef bint step_in(self, Space space) except -1
    cdef bint stop_at(self, int64_t location) except -1
