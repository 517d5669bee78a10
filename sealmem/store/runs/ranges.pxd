cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Key, Record
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.runs.key_space cimport KeySpace
from sealmem.store.runs.reader cimport MergedRuns
from sealmem.store.runs.sorted_rows cimport Place, SortedRows


cdef struct Bookmark:
    Place place
    int64_t version
    bint is_valid


@cython.final
cdef class Range:
    cdef ColdTier cold
    cdef KeySpace space
    cdef Key low, high
    cdef readonly bint reverse, is_finished
    cdef readonly Record row
    cdef bint is_in_run, has_begun
    cdef MergedRuns runs
    cdef int64_t runs_version
    cdef SortedRows born
    cdef Bookmark in_buffer, in_born
    cdef Record buffered_row, born_row

    cpdef bint step(self, SortedRows born, bytes edge) except -1
    cdef Record nearest(self)
    cdef Record follow(self, SortedRows rows, Bookmark *mark, Record row)
    cdef bint is_behind(self, Record row) noexcept
    cdef int pass_key(self, Record row) except -1
    cdef int jump_to(self, bytes bound) except -1
    cdef bytes near_bound(self)
    cdef bytes far_bound(self)
    cdef bint is_ahead(self, bytes key) noexcept
    cdef void finish(self) noexcept
