cimport cython

from sealmem.store.bounds cimport key_bounds
from sealmem.store.dropping cimport Headroom, before_write, headroom_of, note_use
from sealmem.store.engine cimport Engine
from sealmem.store.expiry cimport deadline_after, has_expired, remove_expired, tend_expired
from sealmem.store.key_changes cimport Assignment, Removal, Touch
from sealmem.store.runs.ranges cimport Range
from sealmem.store.scans cimport parse_limit, scan_of, walk_of
from sealmem.store.space cimport Space
from sealmem.store.transactions cimport Savepoint

cdef double NEVER


@cython.final
cdef class Transaction:
    cdef Engine engine
    cdef bint writes
    cdef list open


@cython.final
cdef class Edit:
    cdef KeyValues store
    cdef object key, default, value
    cdef Savepoint savepoint
    cdef double deadline

    @cython.locals(headroom=Headroom)
    cdef int store_default(self) except -1


cdef class KeyValues:
    cdef readonly Engine _engine
    cdef Assignment _assignment
    cdef Removal _removal
    cdef Touch _touch

    @cython.final
    cdef inline bint _seek(self, object key) except -1
    @cython.final
    cdef inline bint _is_live(self) except -1
    @cython.final
    cdef object _read(self, object key)
    @cython.final
    cdef inline int _tend(self) except -1
    @cython.final
    cdef double _deadline_of(self, object key, double if_absent) except -3
    @cython.final
    cdef int _write(self, object key, object value, double deadline) except -1
