cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Record
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.runs.key_space cimport KeySpace
from sealmem.store.runs.reader cimport MergedRuns, RunReader
from sealmem.store.runs.run_file cimport Run, RunFile
from sealmem.store.runs.writer cimport RunWriter

cdef Py_ssize_t FAN_IN, MANY_RUNS, WIDEST
cdef double LEAST_RATIO_WHEN_THOROUGH, LEAST_RATIO_WHEN_TIGHT


@cython.final
cdef class Merge:
    cdef ColdTier cold
    cdef readonly list members, inputs, done
    cdef readonly set vacated
    cdef readonly RunWriter writer
    cdef MergedRuns source
    cdef readonly int64_t size
    cdef int64_t smallest_moved, largest_moved, ceiling
    cdef readonly bint is_last, is_finished, has_output
    cdef bint is_thorough, has_begun

    @cython.locals(spent=int64_t, reader=RunReader, row=Record)
    cdef int64_t work(self, int64_t allowance) except -1
    @cython.locals(ceiling=int64_t)
    cdef int require_space(self) except -1
    cdef bint pass_file(self, RunFile file) except -1
    @cython.locals(low=bytes, at=Py_ssize_t)
    cdef int install(self) except -1
    cdef int end_file(self) except -1


@cython.final
cdef class Merger:
    cdef ColdTier cold
    cdef readonly list merges
    cdef readonly Merge of_all
    cdef int64_t planned_for, reclaimed, reclaiming
    cdef set pinned

    cpdef bint work(self, int64_t allowance) except -1
    @cython.locals(merge=Merge)
    cdef int64_t advance(self, int64_t allowance) except -1
    cdef bint may_merge(self, Run run) except -1
    @cython.locals(merge=Merge)
    cpdef int merge_now(self, list runs, set vacated) except -1
    cpdef bint can_merge_all(self) except -1
    cdef int merge_all(self, set vacated, bint is_thorough, int64_t ceiling) except -1
    @cython.locals(merge=Merge)
    cdef Merge begin(self, list runs, set vacated, bint is_thorough, int64_t ceiling)
    @cython.locals(merge=Merge)
    cpdef int pause(self) except -1
    cpdef int resume(self, list progress) except -1
    cpdef int cancel(self) except -1
    cdef int forget(self, Merge merge) except -1
    cdef int plan(self) except -1
    cdef list free_stretches(self)
