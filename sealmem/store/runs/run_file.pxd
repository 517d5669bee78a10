cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from sealmem.disk.frame cimport Frame
from sealmem.disk.part cimport Part
from sealmem.disk.record cimport Record
from sealmem.memory cimport Ints, Region
from sealmem.store.runs.block cimport Block
from sealmem.store.runs.head cimport Head


cdef enum:
    AT_ONCE = 8
    MOST_VOIDS = 32

cdef packed struct Section:  # the value of a directory's entry
    uint32_t fences_at, fences_size  # of that frame; the filter's follows it
    uint32_t lines
    uint32_t fences_before, lines_before  # the sums over the sections before this one

cdef packed struct Extent:  # the value of a fence
    uint32_t offset, size

cdef struct Guide:  # to a section, while the directory is in memory
    Head head
    Section section
    uint8_t has_fences, has_filter

cdef struct Span:  # of a file in a run, or of a void
    Head first, last


@cython.final
cdef class BlockCache:
    cdef list frames
    cdef Ints identities
    cdef readonly int64_t size

    cpdef int resize(self, int64_t size) except -1
    cdef Py_ssize_t slot_for(self, int64_t identity) noexcept
    cdef bint lend(self, int64_t identity, Frame frame) except -1
    cdef int keep(self, Frame frame) except -1


@cython.final
cdef class RunFile:
    cdef readonly Part part
    cdef readonly bytes first, last
    cdef readonly dict values
    cdef readonly int64_t weight, tombstones, directory_at, fence_bytes, filter_bytes
    cdef bint keeps_directory
    cdef Frame directory
    cdef Region fences, filters
    cdef Guide *guides
    cdef Py_ssize_t sections, expected
    cdef readonly int words
    cdef int luck

    cpdef int grant(self, bint directory, bint fences, int words) except -1
    cdef int make_guides(self, const Block *directory) except -1
    cdef void expect(self, Record wanted, Head head) noexcept
    cdef const uint64_t *words_for(self, Py_ssize_t index, uint64_t hash) noexcept
    cdef int load_filter(self, const Section *section, Py_ssize_t index, Frame frame) except -1
    cdef int open_directory(self, Frame frame, Block *block) except -1
    cdef int read_section(self, const Block *directory, Py_ssize_t index, Section *section) except -1
    cdef int open_fences(self, const Section *section, Py_ssize_t index, Frame frame, Block *block) except -1
    cdef int read_extent(self, const Block *fences, Py_ssize_t index, int64_t fences_at, Extent *extent) except -1
    cdef int64_t identity_of(self, int64_t offset) noexcept
    cdef bint may_hold(self, const Section *section, Py_ssize_t index, uint64_t hash, Frame frame) except -1
    cdef bint find(self, Record wanted, Record row, Frame frame, Frame spare, BlockCache cache) except -1


@cython.final
cdef class Run:
    cdef readonly tuple files
    cdef readonly bytes low
    cdef readonly int64_t size
    cdef readonly int64_t filter_bytes
    cdef public bint is_damaged
    cdef Span *spans
    cdef Span voids[MOST_VOIDS]
    cdef int64_t voids_noted

    cdef Py_ssize_t first_reaching(self, const uint8_t *key, Py_ssize_t size) noexcept
    cdef void *file_for(self, Record wanted, Head head) noexcept
    cdef bint may_reach(self, Head low, Head high) noexcept
    cdef void note_void(self, Head after, Head before) noexcept


@cython.final
cdef class RunSearch:
    cdef BlockCache cache
    cdef Frame spare
    cdef void *files[AT_ONCE]
    cdef Py_ssize_t count, next_run

    cdef void begin(self, list runs, Record wanted) noexcept
    cdef void choose_files(self, list runs, Record wanted) noexcept
    cdef bint finish(self, list runs, Record wanted, Record row, Frame frame) except -1
