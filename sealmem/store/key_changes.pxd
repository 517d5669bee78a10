cimport cython
from libc.stdint cimport int64_t

from sealmem.store.changing cimport Changer
from sealmem.store.cursor cimport Cursor
from sealmem.store.dropping cimport after_write, make_room, stamp_for
from sealmem.store.engine cimport Engine
from sealmem.store.expiry cimport has_expired
from sealmem.store.writer cimport Change


cdef class KeyChange(Change):
    cdef Engine engine
    cdef Cursor cursor
    cdef object key, value
    cdef double deadline

    cdef bint encode_key(self) except -1
    @cython.final
    cdef inline bint is_live(self, bint is_found) except -1
    cdef bint drop_rows(self, object error) except -1


cdef class Assignment(KeyChange):
    cdef bint replaces

    cdef object assign(self, object key, object value, double deadline, bint replaces)
    cdef bint encode_key(self) except -1
    @cython.locals(is_live=bint, is_spelled=bint, reindex=bint, stamp=int64_t)
    cdef bint make(self, Changer changer, bint is_found) except -1


cdef class Removal(KeyChange):
    cdef bint reads

    cdef object remove(self, object key, bint reads, object if_absent)
    cdef bint make(self, Changer changer, bint is_found) except -1


cdef class Touch(KeyChange):
    cdef bint touch(self, object key, double deadline) except -1
    cdef bint make(self, Changer changer, bint is_found) except -1
