cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Meter
from sealmem.store.resident.hash_index cimport HashIndex
from sealmem.store.runs.key_space cimport KeySpace


@cython.final
cdef class Counters:
    cdef public int64_t hits, misses, warm_hits, ghost_hits, evictions


@cython.final
cdef class IndexSpace(KeySpace):
    cdef bytes places
    cdef list scans
    cdef public bint dropped


@cython.final
cdef class Space(KeySpace):
    cdef readonly object schema
    cdef readonly str name
    cdef readonly HashIndex index
    cdef readonly dict ordered
    cdef readonly IndexSpace expiry
    cdef tuple defaults
    cdef object row_type
    cdef readonly Counters counters
    cdef readonly int64_t in_arena, in_warm, resident, births
    cdef int64_t born_bytes, order_credit, windows
    cdef bint has_order
    cdef readonly bint dropped
    cdef public bint is_void
    cdef Py_ssize_t width, key_width
    cdef bytes key_places
