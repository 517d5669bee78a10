cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Record

cdef int BOUND_COST


cdef class KeySpace:
    cdef readonly int64_t number
    cdef readonly bytes low, high
    cdef readonly bint is_index
    cdef public int64_t rows, weight, buffered
    cdef int raw_blocks_due, failures_to_compress
    cdef list gaps
    cdef set comparable

    @cython.final
    @cython.locals(at=Py_ssize_t)
    cdef bytes skip_gap(self, bytes bound, bint reverse)
    @cython.final
    @cython.locals(first=Py_ssize_t, last=Py_ssize_t)
    cdef int64_t note_gap(self, bytes low, bytes high) except? -1
    @cython.final
    @cython.locals(at=Py_ssize_t, key=bytes)
    cdef int64_t note_birth(self, Record record) except? -1
    @cython.final
    cdef int64_t splice(self, Py_ssize_t first, Py_ssize_t last, list bounds) except? -1
