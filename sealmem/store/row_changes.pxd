cimport cython

from sealmem.store.changing cimport Changer
from sealmem.store.dropping cimport after_write, make_room
from sealmem.store.engine cimport Engine
from sealmem.store.writer cimport Change

cdef int PLAIN, INDEXED, KEY


@cython.final
cdef class Layout:
    cdef object schema
    cdef tuple names, key_positions
    cdef dict positions
    cdef bytes roles
    cdef bint has_indexes


cdef class RowChange(Change):
    cdef Engine engine
    cdef Layout layout
    cdef object key

    cdef bint encode_key(self) except -1
    cdef bint drop_rows(self, object error) except -1
    @cython.final
    @cython.locals(is_plain=bint)
    cdef inline int pack_column(self, Py_ssize_t position, object value) except -1


cdef class Insertion(RowChange):
    cdef tuple values
    cdef bint replaces

    cdef int insert(self, tuple values, bint replaces) except -1
    @cython.locals(position=Py_ssize_t)
    cdef bint encode_key(self) except -1
    cdef bint make(self, Changer changer, bint is_found) except -1


cdef class Update(RowChange):
    cdef dict changes

    cdef bint update(self, object key, dict changes) except -1
    @cython.locals(position=Py_ssize_t, index=Py_ssize_t, count=Py_ssize_t, done=Py_ssize_t, reindex=bint)
    cdef bint make(self, Changer changer, bint is_found) except -1
    @cython.final
    @cython.locals(position=Py_ssize_t, index=Py_ssize_t, count=Py_ssize_t, reindex=bint)
    cdef inline bint sort_columns(self, Py_ssize_t total) except -1


cdef class Deletion(RowChange):
    cdef bint delete(self, object key) except -1
    cdef bint make(self, Changer changer, bint is_found) except -1
