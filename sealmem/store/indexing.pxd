cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Buffer, Record
from sealmem.store.codec.keys cimport KeyCodec
from sealmem.store.codec.unpacker cimport Unpacker
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.runs.ranges cimport Range
from sealmem.store.space cimport IndexSpace, Space


@cython.final
cdef class Watch:
    cdef Range ahead
    cdef bytes low, high
    cdef bint is_broken


@cython.final
cdef class Indexer:
    cdef ColdTier cold
    cdef Unpacker unpacker
    cdef KeyCodec old_key, new_key
    cdef Buffer staged, key_size
    cdef Record entry, old_entry
    cdef bytes moved_from

    cdef int stage(self, Space space, Record old, Record new) except -1
    cdef int begin(self, Record new) except -1
    cdef int stage_in(self, Space space, IndexSpace index, Record old, Record new) except -1
    cdef bint encode(self, Space space, IndexSpace index, KeyCodec codec, Record row, Record entry) except -1
    cdef int64_t old_weight(self, Record entry) noexcept
    cdef Record opposite_of(self, Record entry)
    cdef int apply(self, Record entry, int64_t old_weight) except -1
    cdef int apply_staged(self) except -1
    cdef int key_of_row(self, Space space, Record entry, Buffer key) except -1
