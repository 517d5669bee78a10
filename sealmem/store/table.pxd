cimport cython

from sealmem.gate cimport check_signals
from sealmem.memory cimport Ints
from sealmem.store.bounds cimport column_bounds
from sealmem.store.codec.keys cimport KeyCodec
from sealmem.store.dropping cimport Headroom, after_write, headroom_of, make_room
from sealmem.store.engine cimport Engine
from sealmem.store.scans cimport Shape, parse_limit, scan_of, walk_of
from sealmem.store.space cimport Space
from sealmem.store.transactions cimport Savepoint

cdef int _PLAIN, _INDEXED, _KEY


@cython.final
cdef class Table:
    cdef Engine _engine
    cdef Space _space
    cdef object _schema
    cdef Shape _whole, _last_shape
    cdef object _last_columns
    cdef dict _shapes, _positions
    cdef tuple _names, _key_positions
    cdef bytes _roles
    cdef bint _has_indexes

    cdef int _enter(self, bint writes) except -1
    cdef Shape _shape_of(self, object columns)
    cdef bint _seek(self, object key) except -1
    cdef object _read(self, object key, object columns)
    cdef tuple _values_of(self, object row)
    @cython.locals(values=tuple)
    cdef int _put(self, object row, bint replaces) except -1
    @cython.locals(position=Py_ssize_t)
    cdef int _store(self, tuple values, bint replaces) except -1
    @cython.locals(position=Py_ssize_t, index=Py_ssize_t, count=Py_ssize_t, done=Py_ssize_t, reindex=bint)
    cdef int _patch(self, dict changes) except -1
    cdef inline int _pack_column(self, Py_ssize_t position, object value) except -1
