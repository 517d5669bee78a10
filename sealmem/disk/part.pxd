cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from sealmem.disk.file cimport File
from sealmem.disk.frame cimport Frame
from sealmem.disk.record cimport Buffer


# Linux caches a write of this size, if aligned, as one piece, which a read then finds sooner.
cdef enum:
    WRITE_CHUNK = 1 << 18


cdef class Volume:
    cdef public dict parts
    cdef public uint64_t store_id
    cdef public int64_t size, most, next_number, reads, writes, raw_bytes, stored_bytes
    cdef public bint direct, is_durable, is_writable, has_doubts
    cdef Buffer aligned

    cpdef int check_writable(self) except -1


@cython.final
cdef class Part:
    cdef readonly Volume volume
    cdef readonly int64_t number, base, room
    cdef readonly str name
    cdef public File file
    cdef public int64_t length
    cdef public bint is_synced, is_doubted, is_journal
    cdef int64_t sent
    cdef bytes path
    cdef uint64_t inode

    cdef File opened(self, bint direct)
    cdef Py_ssize_t read_into(self, uint8_t *into, Py_ssize_t size, int64_t offset) except -1
    cpdef bytes read(self, Py_ssize_t size, int64_t offset)
    cdef int load(self, Frame frame, int kind, int64_t offset, Py_ssize_t size) except -1
    cdef int append(self, const uint8_t *data, Py_ssize_t size) except -1
    cpdef int sync(self) except -1
    cpdef bint is_in_place(self) except -1
    cpdef int set_length(self, int64_t length) except -1
    cpdef int cut(self, int64_t length) except -1
    cpdef object damage(self, int64_t offset)

    cdef inline uint64_t salt_at(self, int64_t offset) noexcept:
        return self.volume.store_id ^ (<uint64_t>self.number << 32 | offset)


@cython.final
cdef class FrameReader:
    cdef readonly Part part
    cdef readonly Frame frame
    cdef readonly int64_t offset, end
    cdef bytes window
    cdef int64_t window_at
    cdef int number_shift

    cpdef bint take(self, int64_t offset) except -1
    cdef int fill(self, int64_t offset, Py_ssize_t size) except -1
