cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t

from sealmem.disk.record cimport Buffer, Record
from sealmem.memory cimport Ints, Meter, Region


cdef struct Leaf:
    uint16_t count
    uint16_t ends[2047]  # entry n starts this far before the page's end, and ends where n - 1 starts


@cython.final
cdef class SortedBytes:
    cdef Region pages
    cdef Ints order
    cdef Py_ssize_t leaf_size
    cdef readonly int64_t count
    cdef Py_ssize_t leaf_at, entry_at

    cdef Leaf *leaf(self, Py_ssize_t position) noexcept
    cdef bint seek(self, const uint8_t *data, Py_ssize_t size) noexcept
    cdef int insert(self, const uint8_t *data, Py_ssize_t size) except -1
    cdef int add(self, Buffer entry) except -1
    cdef int remove(self, Buffer entry) except -1
    cdef bint contains(self, Buffer entry) noexcept
    cdef int open_leaf(self, Py_ssize_t position) except -1
    cdef int close_leaf(self, Py_ssize_t position) except -1
    cdef bytes after(self, bytes bound, bint inclusive)
    cdef bytes before(self, bytes bound)
    cdef int finish_entry(self, Buffer entry, Record row) except -1
    cdef int key_from(self, bytes entry, Buffer key) except -1
