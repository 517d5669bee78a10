cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.block cimport Block
from sealmem.disk.log cimport Log, Segment
from sealmem.disk.record cimport Record
from sealmem.memory cimport Meter


@cython.final
cdef class Scanner:
    cdef Log log
    cdef readonly Block block
    cdef readonly Record record
    cdef readonly Segment segment
    cdef readonly int64_t offset, next_offset

    cpdef int start(self, Segment segment, int64_t offset) except -1
    cpdef bint try_block(self) except -1
    cdef bint next_block(self, int64_t end) except -1
    cdef int64_t view(self, int row) except -1
    @cython.locals(row=int)
    cpdef bytes value_in(self, int64_t space)
