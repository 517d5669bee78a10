from libc.stdint cimport int64_t, uint8_t
from posix.uio cimport iovec


cdef class File:
    cdef readonly int descriptor
    cdef readonly str name
    cdef readonly bint direct
    cdef readonly int64_t reads, writes, bytes_read, bytes_written
    cdef bint replaced

    cdef Py_ssize_t read_at(self, uint8_t *into, Py_ssize_t size, int64_t offset) except -1
    cdef int write_at(self, const uint8_t *data, Py_ssize_t size, int64_t offset) except -1
    cdef int write_gathered(self, iovec *parts, Py_ssize_t part_count, int64_t offset) except -1
    cdef int check_interrupted(self, str verb, int code) except -1
