"""The entries of ordered indexes.

An entry's key is the indexed columns and then the row's key, whose size is the entry's value.
The mapping's one index is of deadlines. Entries live in the cold tier, in a key space for each
index. A change is first staged, which can fail, and then applied, which cannot.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from sealmem.disk.record cimport RECORD_HEAD
from sealmem.memory cimport Meter

from sealmem.errors import CorruptionError, InputError
from sealmem.store.limits import LARGEST_INDEX_ENTRY

cdef Py_ssize_t LARGEST_ENTRY = LARGEST_INDEX_ENTRY


cdef int add_moment(Buffer key, double moment) except -1:
    """The bits of a positive double sort as it does."""
    cdef uint64_t bits
    memcpy(&bits, &moment, 8)
    return key.add_big_endian(bits >> 56, bits, 7)


@cython.final
cdef class Watch:
    """Notices a row that moves across a scan's position, and so would be seen twice or never."""

    def __cinit__(self, Range ahead, bytes low, bytes high):
        self.ahead, self.low, self.high = ahead, low, high


@cython.final
cdef class Indexer:
    def __init__(self, ColdTier cold not None):
        cdef Meter scratch = Meter()
        self.cold, self.unpacker = cold, Unpacker(False)
        self.old_key, self.new_key = KeyCodec(Buffer(scratch), True), KeyCodec(Buffer(scratch), True)
        self.staged, self.key_size = Buffer(scratch), Buffer(scratch)
        self.entry, self.old_entry = Record(), Record()

    cdef int stage(self, Space space, Record old, Record new) except -1:
        self.begin(new)
        if space.expiry is not None:
            return self.stage_in(space, space.expiry, old, new)
        for index in space.ordered.values():
            self.stage_in(space, index, old, new)
        return 0

    cdef int begin(self, Record new) except -1:
        cdef Py_ssize_t size = new.key_size - new.space_size
        self.staged.clear()
        self.key_size.clear()
        return self.key_size.add_big_endian(size >> 8, size, 1)

    cdef int stage_in(self, Space space, IndexSpace index, Record old, Record new) except -1:
        cdef bint had = self.encode(space, index, self.old_key, old, self.old_entry)
        cdef bint has = self.encode(space, index, self.new_key, new, self.entry)
        if had and has and self.entry.has_key_of(self.old_entry):
            return 0
        if had:
            self.old_entry.append_to(self.staged)
        if has:
            self.entry.use_value(self.key_size, False)
            self.entry.append_to(self.staged)
        return 0

    cdef bint encode(self, Space space, IndexSpace index, KeyCodec codec, Record row, Record entry) except -1:
        if row is None or row.is_tombstone() or (index is space.expiry and not row.expires()):
            return False
        codec.begin(index.number)
        if index is space.expiry:
            add_moment(codec.out, row.deadline())
            codec.out.add(row.key + row.space_size, row.key_size - row.space_size)
            entry.use_key(codec.out)
            return True
        self.unpacker.begin_row(row, space.width, space.defaults)
        codec.add_parts(self.unpacker.unpack_some(tuple, index.places))
        codec.out.add(row.key + row.space_size, row.key_size - row.space_size)
        if codec.out.length - codec.start > LARGEST_ENTRY:
            raise InputError(
                f"the indexed columns and the key come to {codec.out.length - codec.start} bytes, "
                f"and the limit is {LARGEST_ENTRY}"
            )
        entry.use_key(codec.out)
        return True

    cdef int64_t old_weight(self, Record entry) noexcept:
        return RECORD_HEAD + entry.key_size + 2 if entry.is_tombstone() else 0

    cdef Record opposite_of(self, Record entry):
        self.old_entry.use_key_of(entry)
        if entry.is_tombstone():
            self.old_entry.use_value(self.key_size, False)
        return self.old_entry

    cdef int apply(self, Record entry, int64_t old_weight) except -1:
        cdef IndexSpace index = self.cold.spaces[entry.space]
        cdef Watch watch
        cdef bytes key, moved_from = self.moved_from
        self.cold.count(index, entry, old_weight)
        self.cold.put(index, entry)
        self.moved_from = None
        if index.scans:
            key = entry.key_bytes()
            if entry.is_tombstone():
                self.moved_from = key
            elif moved_from is not None and moved_from.startswith(index.low):
                for watch in index.scans:
                    if watch.low <= key < watch.high and watch.ahead.is_ahead(moved_from) != watch.ahead.is_ahead(key):
                        watch.is_broken = True
        return 0

    cdef int apply_staged(self) except -1:
        cdef Py_ssize_t at = 0
        while at < self.staged.length:
            at = self.entry.view_in(self.staged, at)
            self.apply(self.entry, self.old_weight(self.entry))
        self.moved_from = None
        return 0

    cdef int key_of_row(self, Space space, Record entry, Buffer key) except -1:
        cdef Py_ssize_t size = entry.value[0] << 8 | entry.value[1] if entry.value_size == 2 else 0
        if space.expiry is not None:  # its keys may be too long for two bytes
            size = entry.key_size - entry.space_size - 8
        if not 0 < size < entry.key_size:
            raise CorruptionError(f"an entry in an index of {space.name} is malformed")
        key.clear()
        key.add_varint(space.number)
        return key.add(entry.key + entry.key_size - size, size)
