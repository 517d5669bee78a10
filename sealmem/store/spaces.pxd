cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Meter
from sealmem.store.resident.tiers cimport Tiers
from sealmem.store.restoring cimport Restorer
from sealmem.store.runs.key_space cimport KeySpace
from sealmem.store.space cimport Counters, IndexSpace, Space

cdef int64_t TABLE_COST, COLUMN_COST, INDEX_COST, ROW_TYPE_COST, FIELD_COST


@cython.final
cdef class Spaces:
    cdef Tiers tiers
    cdef Restorer restorer
    cdef Meter meter
    cdef readonly object catalog
    cdef readonly Space mapping
    cdef readonly Counters dropped_counters
    cdef object row_types
    cdef readonly bint has_unlisted

    @cython.locals(space=Space)
    cdef int go_back_to(self, object catalog) except -1
    cdef int count(self, object schema, int change) except -1
    @cython.locals(space=Space)
    cpdef int use(self, object catalog, object changed=*) except -1
    @cython.locals(space=Space, counters=Counters)
    cdef int define(self, int64_t number, object schema) except -1
    @cython.locals(space=Space, key_space=KeySpace)
    cpdef int purge(self) except -1
    @cython.locals(space=KeySpace)
    cpdef dict counts(self)
