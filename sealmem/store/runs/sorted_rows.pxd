cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t

from sealmem.disk.record cimport Record
from sealmem.memory cimport Meter, Region
from sealmem.store.runs.head cimport Head


cdef struct Leaf:
    uint16_t count
    uint16_t bottom  # entries are added downwards from the page's end
    uint16_t live  # the bytes of those that have not been cut
    uint16_t starts[2045]  # in the order of their keys

cdef struct Branch:  # a leaf, with the start of its first key
    Head head
    int64_t page

cdef struct Place:
    Py_ssize_t leaf, entry


@cython.final
cdef class SortedRows:
    cdef Region pages, branches
    cdef dict outsized
    cdef Py_ssize_t leaf_size, leaves, last_leaf
    cdef readonly int64_t count, version
    cdef int64_t outsized_bytes, reserved
    cdef Place place
    cdef Record seen

    cdef int64_t used(self) noexcept
    cdef int reserve(self, int64_t size) except -1
    cdef int fit(self) except -1
    cdef bint seek(self, const uint8_t *key, Py_ssize_t size, Place *place) noexcept
    cdef bint settle(self, Place *place) noexcept
    cdef bint step_back(self, Place *place) noexcept
    cdef void view(self, const Place *place, Record record) noexcept
    cdef bint find(self, Record wanted, Record row) noexcept
    cdef bint start(self, Record row) noexcept
    cdef bint advance(self, Record row) noexcept
    cdef int64_t put(self, Record record) except? -1
    cdef int64_t remove(self, Record record) except? -1
    cdef int remove_between(self, bytes low, bytes high) except -1
    cdef bytes pop_end(self, bint last)
    cdef int clear(self) except -1
    cdef Py_ssize_t cut(self, Place *place) except -1
    cdef int close_gaps(self, Py_ssize_t position) except -1
    cdef int open_leaf(self, Py_ssize_t position) except -1
    cdef int close_leaf(self, Py_ssize_t position) except -1
