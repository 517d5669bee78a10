cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.block cimport Block
from sealmem.disk.record cimport Record


@cython.final
cdef class Cursor:
    cdef Record draft, row
    cdef int64_t location
    cdef Block block
