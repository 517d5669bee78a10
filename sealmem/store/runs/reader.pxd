cimport cython
from libc.stdint cimport int64_t, uint8_t

from sealmem.disk.frame cimport Frame
from sealmem.disk.record cimport Key, Record
from sealmem.store.runs.block cimport Block
from sealmem.store.runs.head cimport Head
from sealmem.store.runs.run_file cimport BlockCache, Run, RunFile, Section


@cython.final
cdef class RunReader:
    cdef readonly Run run
    cdef readonly RunFile file
    cdef readonly Record row
    cdef bint is_valid
    cdef Py_ssize_t age
    cdef BlockCache cache
    cdef Key key, low, high
    cdef Frame directory_frame, fences_frame, frame
    cdef Block directory, fences, block
    cdef Section section
    cdef Head passed, beyond  # of the last key that `seek` stepped over, and of one past `high`
    cdef Py_ssize_t file_at, section_at, block_at, at, next_at, read_ahead
    cdef int64_t offset, window_at
    cdef bytes window

    cdef bint seek(self, bint reverse) except -1
    cdef int note_void(self) except -1
    cdef bint step(self) except -1
    cdef bint step_back(self) except -1
    cdef bint is_at_file_start(self) noexcept
    cdef bint enter_file(self, Py_ssize_t index) except -1
    cdef int enter_section(self, Py_ssize_t index) except -1
    cdef int enter_block(self, Py_ssize_t index, bint reverse) except -1
    cdef int regain_fences(self) except -1
    cdef bint next_block(self) except -1
    cdef bint previous_block(self) except -1
    cdef bint starts_too_high(self, const Block *block, Py_ssize_t index) noexcept
    cdef bint start_file(self, Py_ssize_t index) except -1
    cdef int read(self, Py_ssize_t at) except -1
    cdef int read_before(self, Py_ssize_t end) except -1


@cython.final
cdef class MergedRuns:
    cdef list readers
    cdef readonly RunReader current
    cdef void **queue  # the other valid readers, each at a key of its own, with the nearest last
    cdef Py_ssize_t queued
    cdef Key low, high
    cdef bint reverse

    cdef int seek(self) except -1
    cdef int advance(self) except -1
    cdef bint is_at_file_start(self) noexcept
    cdef bint file_stands_alone(self) noexcept
    cdef int skip_file(self) except -1
    cdef int enqueue(self, RunReader reader) except -1
    cdef void take_nearest(self) noexcept
