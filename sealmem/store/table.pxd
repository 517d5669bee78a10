cimport cython

from sealmem.memory cimport Ints, Meter
from sealmem.store.bounds cimport column_bounds
from sealmem.store.codec.keys cimport KeyCodec
from sealmem.store.engine cimport Engine
from sealmem.store.scans cimport Shape, parse_limit, scan_of, walk_of
from sealmem.store.space cimport Space
from sealmem.store.transactions cimport Savepoint

cdef int _PLAIN, _INDEXED, _KEY


@cython.final
cdef class Table:
    cdef Engine engine
    cdef Space space
    cdef object schema
    cdef Shape whole, last_shape
    cdef object last_columns
    cdef dict shapes, positions
    cdef tuple names, key_positions
    cdef Ints changed_positions
    cdef bytes roles
    cdef bint has_indexes

    cdef int enter(self, bint writes) except -1
    cdef Shape shape_of(self, object columns)
    cdef bint seek(self, object key) except -1
    cdef object read(self, object key, Shape shape)
    cdef tuple values_of(self, object row)
    @cython.locals(position=Py_ssize_t, values=tuple)
    cdef int put(self, object row, bint replaces) except -1
    @cython.locals(position=Py_ssize_t, index=Py_ssize_t, count=Py_ssize_t, done=Py_ssize_t, reindex=bint)
    cdef int patch(self, dict changes) except -1
    cdef inline int pack_column(self, Py_ssize_t position, object value) except -1
