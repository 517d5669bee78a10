cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Buffer, Record
from sealmem.memory cimport Meter
from sealmem.store.resident.hash_index cimport HashIndex
from sealmem.store.codec.keys cimport KeyCodec
from sealmem.store.resident.leaves cimport SortedBytes
from sealmem.store.codec.unpacker cimport Unpacker


@cython.final
cdef class Counters:
    cdef public int64_t hits, misses, warm_hits, ghost_hits, evictions


@cython.final
cdef class Span:
    cdef bytes low, high, first_low, first_high
    cdef bint includes_low, broken

    cdef bint is_ahead(self, bytes entry) except -1
    cdef int note_move(self, bytes old, bytes new) except -1


@cython.final
cdef class OrderedIndex:
    cdef public SortedBytes entries
    cdef bytes places
    cdef KeyCodec old, new
    cdef list spans

    @cython.locals(span=Span)
    cdef int apply(self) except -1


@cython.final
cdef class Space:
    cdef readonly int64_t number
    cdef readonly object schema
    cdef readonly str name
    cdef readonly HashIndex index
    cdef readonly dict ordered
    cdef readonly Counters counters
    cdef readonly int64_t in_arena, in_warm, resident, births
    cdef readonly bint dropped
    cdef readonly Meter meter
    cdef Py_ssize_t width, key_width
    cdef bytes key_places
    cdef Unpacker unpacker
    cdef KeyCodec keys

    cdef object key_of(self, Record row)
    @cython.locals(index=OrderedIndex)
    cdef int stage(self, Record old, Record new) except -1
    cdef int encode_entry(self, OrderedIndex index, KeyCodec codec, Record row) except -1
    @cython.locals(index=OrderedIndex)
    cdef int apply(self) except -1
