cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Record
from sealmem.store.runs.sorted_rows cimport SortedRows
from sealmem.store.space cimport Space

cdef int MOST_IDLE_OPENINGS


@cython.final
cdef class Window:
    cdef Space space
    cdef bytes low, high
    cdef SortedRows keys
    cdef bint reverse
    cdef int idle

    cdef bint holds(self, Record record) except -1
    cdef int trim(self, int64_t size) except -1


@cython.final
cdef class Windows:
    cdef list open

    @cython.locals(window=Window)
    cdef Window covering(self, Space space, bytes near, bint reverse)
    @cython.locals(window=Window, share=int64_t)
    cdef int64_t make_way(self, Window following, int64_t allowance) except -1
    cdef int add(self, Window window) except -1
    @cython.locals(window=Window)
    cdef int note_birth(self, Space space, Record marker, bint is_born) except -1
    @cython.locals(window=Window)
    cdef int close_all(self, Space space) except -1
    cdef int close(self, Window window) except -1
