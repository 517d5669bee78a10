cimport cython
from libc.stdint cimport int64_t, uint32_t

from sealmem.memory cimport Ints, Meter
from sealmem.store.engine cimport Engine
from sealmem.store.space cimport OrderedIndex, Space, Span

cdef object _END


@cython.final
cdef class Shape:
    cdef readonly object kind
    cdef bytes places

    cdef object read(self, Engine engine, Space space)


@cython.final
cdef class Walk:
    cdef Engine engine
    cdef Space space
    cdef object gives
    cdef Ints batch
    cdef list seen
    cdef int shard
    cdef int64_t at, births, left

    cdef object step(self)
    @cython.locals(most=int64_t)
    cdef bint refill(self) except -1
    @cython.locals(fingerprint=uint32_t, location=int64_t)
    cdef bint focus_next(self) except -1
    cdef bint may_be_wanted(self, int64_t location) except -1
    @cython.locals(shape=Shape)
    cdef object item(self)


@cython.final
cdef class IndexScan:
    cdef Engine engine
    cdef Space space
    cdef OrderedIndex index
    cdef Span span
    cdef Shape shape
    cdef bint reverse
    cdef int64_t left

    @cython.locals(entry=bytes)
    cdef object step(self)
    cdef int finish(self) except -1
