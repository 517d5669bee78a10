cimport cython
from libc.stdint cimport int64_t

from sealmem.store.engine cimport Engine, Savepoint
from sealmem.store.space cimport Space


@cython.final
cdef class Transaction:
    cdef Engine engine
    cdef list open


@cython.final
cdef class Edit:
    cdef KeyValues store
    cdef object key, default, value
    cdef Savepoint savepoint


cdef class KeyValues:
    cdef readonly Engine _engine
    cdef int64_t pop_position

    @cython.final
    cdef inline bint seek(self, object key) except -1
    @cython.final
    cdef object read(self, object key)
    @cython.final
    cdef int store(self, object key, object value) except -1
    @cython.final
    cdef object take(self)
