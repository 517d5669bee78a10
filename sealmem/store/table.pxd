cimport cython

from sealmem.gate cimport check_signals
from sealmem.store.bounds cimport column_bounds
from sealmem.store.dropping cimport Headroom, headroom_of
from sealmem.store.engine cimport Engine
from sealmem.store.row_changes cimport Deletion, Insertion, Layout, Update
from sealmem.store.scans cimport Shape, parse_limit, scan_of, walk_of
from sealmem.store.space cimport Space
from sealmem.store.transactions cimport Savepoint


@cython.final
cdef class Table:
    cdef Engine _engine
    cdef Space _space
    cdef object _schema
    cdef Shape _whole, _last_shape
    cdef object _last_columns
    cdef dict _shapes
    cdef Layout _layout
    cdef Insertion _insertion
    cdef Update _update
    cdef Deletion _deletion

    cdef int _enter(self, bint writes) except -1
    cdef Shape _shape_of(self, object columns)
    cdef bint _seek(self, object key) except -1
    cdef object _read(self, object key, object columns)
    cdef tuple _values_of(self, object row)
    cdef int _put(self, object row, bint replaces) except -1
