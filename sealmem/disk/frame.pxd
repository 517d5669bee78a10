cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from sealmem.disk.record cimport Buffer


cdef packed struct Header:
    uint64_t checksum
    uint32_t stored_size
    uint32_t raw_size  # larger than stored_size if the payload is compressed
    uint8_t kind
    uint8_t commits

cpdef enum Kind:
    BLOCK = 1
    FENCES = 2
    FILTER = 3
    DIRECTORY = 4
    VALUE = 5
    CHANGES = 6
    CHANGES_WITH_VALUES = 7
    CATALOG = 8
    STATE = 9
    STATE_COPY = 10

cdef bytes squeeze(const uint8_t *data, Py_ssize_t size, double least_ratio)
cdef bytes expand(const uint8_t *data, Py_ssize_t size, Py_ssize_t raw_size)
cdef int make_header(
    Header *header, const uint8_t *payload, Py_ssize_t stored_size, Py_ssize_t raw_size, int kind,
    bint commits, uint64_t salt,
) except -1
cdef Py_ssize_t append_frame(
    Buffer out, const uint8_t *data, Py_ssize_t size, int kind, bint commits, uint64_t salt,
    double least_ratio,
) except -1
cpdef Py_ssize_t frame_size(bytes window, Py_ssize_t at) noexcept


@cython.final
cdef class Frame:
    cdef bytes owner
    cdef const uint8_t *data
    cdef readonly Py_ssize_t size, stored_size
    cdef readonly int kind
    cdef readonly bint commits
    cdef int64_t identity

    cpdef bint open(self, bytes window, Py_ssize_t at, uint64_t salt) except -1
    cpdef bytes payload(self)

    cdef inline void share(self, Frame other) noexcept:
        self.owner, self.data, self.size = other.owner, other.data, other.size
        self.identity = other.identity

    cdef inline void clear(self) noexcept:
        self.owner, self.size, self.identity = None, 0, 0
