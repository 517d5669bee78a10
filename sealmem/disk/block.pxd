cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from sealmem.disk.file cimport File
from sealmem.disk.record cimport Buffer, Record
from sealmem.memory cimport Meter


cdef enum:
    MOST_ROWS = 255

cdef bytes squeeze(const uint8_t *data, Py_ssize_t size, double least_ratio)


@cython.final
cdef class BlockWriter:
    cdef double least_ratio
    cdef int pause, last_pause
    cdef Buffer rows
    cdef int count
    cdef Py_ssize_t capacity
    cdef public int64_t raw_bytes, stored_bytes

    cdef int add(self, Record record) except -1
    cdef int clear(self) except -1
    cdef int seal(self, Buffer out, uint64_t salt, bint commits) except -1
    cdef Py_ssize_t write_alone(self, Record record, File file, int64_t offset, uint64_t salt) except -1

    cdef inline bint has_room(self, Py_ssize_t size) noexcept:
        return self.count == 0 or (
            self.count < MOST_ROWS and self.rows.length + size <= self.capacity
        )


@cython.final
cdef class Block:
    cdef Buffer buffer
    cdef bytes expanded
    cdef const uint8_t *rows
    cdef Py_ssize_t raw_size, at, following, following_end
    cdef readonly Py_ssize_t stored_size
    cdef readonly int count
    cdef int next_row
    cdef readonly bint commits
    cdef int64_t identity

    cdef bint load(self, File file, int64_t offset, int64_t end, Py_ssize_t hint, uint64_t salt) except -1
    cdef bint load_following(self, uint64_t salt) except -1
    cdef int drop_rows(self) except -1
    cdef bint load_from(self, Buffer source, Py_ssize_t offset, uint64_t salt) except -1
    cdef int load_open(self, BlockWriter writer) except -1
    cdef int load_copy(self, const uint8_t *data, Py_ssize_t size, Py_ssize_t raw_size, int count) except -1
    cdef bint unpack(self, const uint8_t *data, Py_ssize_t size, Py_ssize_t raw_size, int count) except -1
    cdef bint verify(self, const uint8_t *start, uint64_t salt) except -1
    cdef bint view(self, int row, Record record) noexcept
    cdef int clear(self) except -1
