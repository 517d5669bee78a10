cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Buffer, Record
from sealmem.gate cimport check_signals
from sealmem.store.durability.journal cimport Journal
from sealmem.store.resident.admission cimport Admission
from sealmem.store.resident.tiers cimport Tiers
from sealmem.store.restoring cimport Restorer
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.spaces cimport Spaces
from sealmem.store.upkeep cimport Upkeep

cdef int64_t TRAILER, LEAST_UNDO, MOST_UNDO


@cython.final
cdef class Savepoint:
    cdef Py_ssize_t undo_at, redo_at
    cdef int64_t values_at
    cdef object catalog, task
    cdef list runs
    cdef dict counts


@cython.final
cdef class Transactions:
    cdef Tiers tiers
    cdef ColdTier cold
    cdef Admission admission
    cdef Restorer restorer
    cdef Spaces spaces
    cdef Upkeep upkeep
    cdef Journal journal
    cdef readonly list savepoints
    cdef Savepoint unfinished
    cdef Buffer undo
    cdef dict undo_values
    cdef Record image
    cdef int64_t fixed_limit, undo_keys, changes
    cdef bint notes_undo, notes_redo

    cdef int push(self, Savepoint savepoint) except -1
    @cython.locals(innermost=Savepoint, outermost=Savepoint)
    cdef int pop(self) except -1
    @cython.locals(innermost=Savepoint, outermost=Savepoint)
    cdef int choose_notes(self) except -1
    cdef bint has_room_for(self, int64_t size) noexcept
    cdef int64_t prepare(self, int64_t old_size, int64_t new_size) except -1
    cdef int note(self, Record old, int64_t new_weight) except -1
    cdef Py_ssize_t view_before(self, Py_ssize_t end) except -1
    @cython.locals(savepoint=Savepoint, at=Py_ssize_t, runs=list, counts=dict, new_weight=int64_t)
    cdef int spill(self) except -1
    cdef list write_images(self, list runs)
    cdef int commit(self, Savepoint savepoint) except -1
    @cython.locals(start=Py_ssize_t)
    cdef int roll_back(self, Savepoint savepoint) except -1
    cdef int clear_undo(self) except -1
    @cython.locals(savepoint=Savepoint)
    cdef int hold_files(self) except -1
