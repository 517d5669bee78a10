cimport cython
from libc.stdint cimport int64_t, uint64_t

from sealmem.disk.frame cimport Frame
from sealmem.disk.part cimport Volume
from sealmem.disk.record cimport Buffer, Record
from sealmem.memory cimport Ints, Meter
from sealmem.store.runs.key_space cimport KeySpace
from sealmem.store.runs.run_file cimport BlockCache, Run, RunFile, RunSearch
from sealmem.store.runs.sorted_rows cimport SortedRows
from sealmem.store.runs.values cimport LargeValues
from sealmem.store.runs.writer cimport RunWriter

cdef int64_t LARGEST_BUFFER, LARGEST_FILE, FILES_PER_STORE, VALUE_FILE_STATE, MOST_GAP_BYTES
cdef int64_t LONG_KEY, EDGE_COPIES, UNCOUNTED_COPIES


@cython.final
cdef class ColdTier:
    cdef public Volume volume
    cdef readonly LargeValues large
    cdef readonly dict spaces
    cdef readonly SortedRows buffer
    cdef readonly dict buffered_values
    cdef readonly list runs
    cdef readonly BlockCache cache
    cdef readonly uint64_t seed
    cdef readonly int64_t version, weight, granted, buffer_size, budget
    cdef public int64_t live, churn, killed, max_disk
    cdef readonly bint is_engaged, has_disk, reserves
    cdef Meter meter
    cdef RunSearch search
    cdef object grants
    cdef Ints buffered_keys
    cdef int64_t absent, gap_bytes, state_size, edge_size, row_ceiling, merge_ceiling
    cdef int64_t long_edges
    cdef bint is_loading
    cdef Record other

    cdef inline Py_ssize_t word_for(self, Record record) noexcept
    @cython.locals(at=uint64_t, bits=uint64_t)
    cdef inline bint may_be_buffered(self, Record record, bint adds) noexcept
    cdef int forget_keys(self) except -1
    cdef int note_hits(self, int64_t hits) except -1
    cdef bint find(self, Record wanted, Record row, Frame frame, Buffer copy) except -1
    cdef int put(self, KeySpace space, Record record) except -1
    cdef int count(self, KeySpace space, Record record, int64_t old_weight) except -1
    cdef bint is_full(self) noexcept
    cdef int make_way(self) except -1
    cdef bint outgrows_disk(self) noexcept
    cdef bint has_space_for(self, int64_t size) noexcept
    cdef int require_space(self, int64_t size) except -1
    cdef int recount_values(self) except -1
    @cython.locals(space=KeySpace)
    cdef int count_gaps(self, int64_t growth) except -1
    @cython.locals(file=RunFile, run=Run)
    cdef list without_dead_files(self, list runs)
    @cython.locals(space=KeySpace)
    cpdef int flush(self) except -1
    @cython.locals(writer=RunWriter)
    cdef Run write_buffer(self, bint drops_tombstones)
    @cython.locals(space=KeySpace)
    cpdef int clear_buffer(self) except -1
    cdef RunWriter new_writer(self, bint drops_tombstones, double least_ratio)
    cpdef int64_t file_size(self) except -1
    cpdef int drop_space(self, KeySpace space) except -1
    @cython.locals(file=RunFile, run=Run)
    cpdef int set_runs(self, list runs) except -1
    cpdef int set_budget(self, int64_t budget) except -1
    @cython.locals(granted=int64_t)
    cpdef int share_memory(self, int64_t share) except -1
    cpdef int engage(self) except -1
