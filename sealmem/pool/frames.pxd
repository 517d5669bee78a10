cimport cython
from libc.stdint cimport int64_t, uint8_t

from sealmem.disk.file cimport File
from sealmem.memory cimport Ints, Region
from sealmem.residency cimport Residency


@cython.final
cdef class Frames:
    cdef File file
    cdef Region memory, run
    cdef Ints next_vacant, writers
    cdef Py_ssize_t page_size, first_vacant
    cdef double io_seconds
    cdef bytes copy, last_copy
    cdef dict last_written

    cdef inline uint8_t *address(self, Py_ssize_t frame) noexcept:
        return self.memory.data + frame * self.page_size

    cdef inline bint has_writer(self, Py_ssize_t frame) noexcept:
        return self.writers.get(frame) != 0

    cdef Py_ssize_t vacant(self) except -1
    cdef void occupy(self, Py_ssize_t frame) noexcept
    cdef void vacate(self, Py_ssize_t frame) noexcept
    cdef bytes copy_out(self, Py_ssize_t frame)
    cdef void copy_in(self, Py_ssize_t frame, bytes data) noexcept
    cdef int read(self, Py_ssize_t frame, int64_t page) except -1
    cdef int write(self, Ints frames, Py_ssize_t start, Py_ssize_t stop, int64_t page) except -1
    cdef int watch_writers(self) except -1
    cdef object lend(self, Py_ssize_t frame, bint write, Residency residency, int slot, owner)
