cimport cython
from libc.stdint cimport int64_t, uint64_t

from sealmem.disk.block cimport Block, BlockWriter
from sealmem.disk.file cimport File
from sealmem.disk.record cimport Buffer, Record
from sealmem.memory cimport Meter

cdef int64_t BLOCK_HEADER, SEGMENTS_PER_STORE, LARGEST_SEGMENT, LARGEST_BUFFERED


@cython.final
cdef class Segment:
    cdef readonly int64_t number, previous_length
    cdef public File file
    cdef public int64_t length, weight, heaviest, synced


@cython.final
cdef class Mark:
    cdef Segment segment
    cdef int64_t offset, weight


@cython.final
cdef class Log:
    cdef readonly object folder
    cdef readonly list segments
    cdef public list abandoned
    cdef readonly Segment tail
    cdef readonly BlockWriter writer
    cdef Buffer pending
    cdef uint64_t salt
    cdef readonly bint direct
    cdef public bint needs_repair, changed, refused, uncommitted
    cdef readonly int64_t max_disk, block_size, smallest_segment
    cdef int64_t first, heaviest, segment_limit, drain_size, epoch
    cdef public int64_t live, weight, loose, churn, stored, reads, writes

    cpdef int64_t size(self) noexcept
    cdef bint is_nearly_full(self) noexcept
    cdef inline int64_t end(self) noexcept
    cdef uint64_t salt_at(self, int64_t number, int64_t offset) noexcept
    @cython.locals(exponent=int64_t)
    cdef int64_t locate(self, int64_t number, int64_t offset, int64_t row, int64_t size) noexcept
    @cython.locals(code=int64_t)
    cdef int64_t weight_of(self, int64_t location) noexcept
    cdef void retain(self, int64_t location) noexcept
    cdef void release(self, int64_t location) noexcept
    cdef void add_weight(self, Segment segment, int64_t weight) noexcept
    cdef void weigh_block(self, Segment segment, int64_t raw_size) noexcept
    cdef int prepare(self, int64_t size, int reserve_eighths) except -1
    cdef int64_t append(self, Record record) except -1
    cdef int64_t append_large(self, Record record) except -1
    cdef int seal(self, bint commits) except -1
    cpdef int drain(self) except -1
    cdef File writable_tail(self)
    cdef int mark(self, Mark mark) except -1
    cdef int rewind(self, Mark mark) except -1
    @cython.locals(index=int64_t, offset=int64_t, segment=Segment)
    cdef int read(self, int64_t location, Block block, Record record) except -1
    cpdef bint load(self, Segment segment, int64_t offset, int64_t hint, Block block) except -1
