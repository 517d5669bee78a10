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

    cdef void open(self, str path, bint direct_io, bint readonly, record) except *
    cdef void lock(self, bint readonly) except *
    cdef void close(self, bint last_chance) except *
    cdef void flush_and_shut(self) except *
    cdef void shut(self) except *
    cdef void let_go(self) except *
