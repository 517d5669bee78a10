cimport cython

from sealmem.disk.file cimport File
from sealmem.pool.latch cimport Latch
from sealmem.pool.pager cimport Pager


@cython.final
cdef class Lifecycle:
    cdef Pager pager
    cdef Latch latch
    cdef File file
    cdef object files, log
    cdef readonly object identity
    cdef bint locked
    cdef object __weakref__

    cdef int open(self, str path, bint direct_io, bint readonly, record) except -1
    cdef int lock(self, bint readonly) except -1
    cdef int close(self, bint last_chance) except -1
    cdef int flush_and_shut(self) except -1
    cdef int shut(self) except -1
    cdef int let_go(self) except -1
