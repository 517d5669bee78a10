cimport cython
from libc.stdint cimport int64_t

from sealmem.gate cimport check_signals
from sealmem.store.engine cimport Engine
from sealmem.store.expiry cimport has_expired
from sealmem.store.indexing cimport Watch
from sealmem.store.runs.ranges cimport Range
from sealmem.store.space cimport IndexSpace, Space

cdef object _END


@cython.final
cdef class Shape:
    cdef readonly object kind
    cdef bytes places
    cdef Py_ssize_t width

    cdef object read(self, Engine engine, Space space)


@cython.final
cdef class Scan:
    cdef Engine engine
    cdef Space space
    cdef IndexSpace index
    cdef Range keys
    cdef Watch watch
    cdef object gives
    cdef bint is_access
    cdef int64_t left, births, steps, width

    cdef object step(self)
    cdef bint find_next(self) except -1
    @cython.locals(shape=Shape)
    cdef object item(self)
    cdef int finish(self) except -1


@cython.locals(scan=Scan)
cpdef Scan scan_of(
    Engine engine, Space space, IndexSpace index, bytes low, bytes high, bint reverse, object gives,
    int64_t limit, bint is_access,
)
cpdef Scan walk_of(Engine engine, Space space, object gives, int64_t limit)
cpdef int64_t parse_limit(object limit) except -2
cpdef tuple key_of_stored(Engine engine, bytes key)
