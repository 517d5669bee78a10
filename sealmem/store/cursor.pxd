cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.frame cimport Frame
from sealmem.disk.record cimport Buffer, Record
from sealmem.memory cimport Meter
from sealmem.store.resident.warm cimport WarmBlock


@cython.final
cdef class Cursor:
    cdef Meter meter
    cdef Record draft, row, whole
    cdef Buffer key, value, copy, large_value
    cdef int64_t location
    cdef int slot
    cdef Frame frame
    cdef WarmBlock block
    cdef bint has_whole

    cdef int clear(self) except -1
