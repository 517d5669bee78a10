"""The journal: the commits since the last checkpoint.

A transaction's changes wait in memory and are appended when it commits, so nothing is ever taken
back but a write that failed. Each change carries the weight of what it replaced, and index entries
are changes too, so replaying needs no lookup.
"""

cimport cython
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from sealmem.disk.frame cimport Kind, append_frame
from sealmem.disk.record cimport take_varint
from sealmem.memory cimport Meter

import errno
import struct
from contextlib import suppress

import xxhash

from sealmem.disk.folder import JOURNAL, MANIFEST
from sealmem.errors import StorageError
from sealmem.store.durability.manifest import FORMAT_VERSION, names_journal

_MAGIC = b"SEALJRN\n"
_HEADER = struct.Struct("<8sIQQ")  # magic, version, store, number
HEADER_SIZE = _HEADER.size + 8

cdef enum:
    LARGEST_FRAME = 1 << 16
    QUICKEST_REPLACEMENT = 50_000  # nanoseconds; it takes longer to put one folder in another's place


def begin_journal(folder, bytes state):
    """A new, synced journal. The copy of the state is for a salvage that has no manifest."""
    cdef Part part = folder.create(JOURNAL, 0)
    cdef Buffer out = Buffer(Meter())
    header = _HEADER.pack(_MAGIC, FORMAT_VERSION, folder.store_id, part.number)
    out.add_bytes(header + xxhash.xxh3_64_digest(header))
    append_frame(out, state, len(state), Kind.STATE_COPY, True, part.salt_at(out.length), 1)
    part.append(out.data, out.length)
    part.sync()
    return part


def store_id_in(Part part not None):
    """None if the journal's header is damaged."""
    data = part.read(HEADER_SIZE, 0)
    if len(data) < HEADER_SIZE or data[-8:] != xxhash.xxh3_64_digest(data[:-8]):
        return None
    magic, _, store_id, number = _HEADER.unpack(data[:-8])
    return store_id if (magic, number) == (_MAGIC, part.number) else None


@cython.final
cdef class Journal:
    def __init__(self, folder, Signal signal, ColdTier cold not None, Meter meter not None, bint syncs):
        self.folder, self.signal, self.cold, self.syncs = folder, signal, cold, syncs
        self.pending, self.out, self.record = Buffer(meter), Buffer(Meter()), Record()
        self.values = {}

    cpdef int switch_to(self, Part part, int64_t start) except -1:
        self.part, self.start, self.entries, self.values = part, start, 0, {}
        self.needs_repair = self.keeps_tail = False
        self.folder.journal = part
        return 0

    cdef int note(self, Record record, int64_t old_weight) except -1:
        self.pending.add_varint(old_weight)
        record.append_to(self.pending)
        self.entries += 1
        if record.is_large():
            self.has_values = True
            self.cold.large.count_in(record, self.values)
        return 0

    cdef int forget_from(self, Py_ssize_t length) except -1:
        self.pending.length = length
        if length == 0:
            self.has_values = False
            self.pending.clear()
        return 0

    cdef int commit(self, str catalog, bint syncs) except -1:
        if not self.pending.length and catalog is None:
            return 0
        cdef bytes encoded
        cdef int64_t length = -1
        try:
            syncs &= self.syncs
            self.prepare(syncs)
            length = self.part.length
            if syncs and self.values:
                self.sync_values()
            if catalog is not None:
                encoded = catalog.encode()
                self.add_frame(encoded, len(encoded), Kind.CATALOG, not self.pending.length)
            self.add_pending()
            self.finish_commit(syncs)
        except BaseException:
            self.take_back(length)
            raise
        finally:
            self.forget_from(0)
        self.cold.churn += self.part.length - length
        return 0

    cdef int commit_state(self, bytes state) except -1:
        self.prepare(self.syncs)
        if self.syncs:
            self.sync_values()
        cdef int64_t length = self.part.length
        try:
            self.add_frame(state, len(state), Kind.STATE, True)
            self.finish_commit(self.syncs)
        except BaseException:
            self.take_back(length)
            raise
        return 0

    cdef int prepare(self, bint syncs) except -1:
        """Refuse a commit that nobody would find again."""
        cdef timespec time
        if self.part.is_doubted or (syncs and self.part.volume.has_doubts):
            raise StorageError(errno.EIO, f"cannot commit to {self.folder.path} after a sync has failed; try again")
        clock_gettime(CLOCK_MONOTONIC, &time)
        cdef int64_t now = time.tv_sec * 1_000_000_000 + time.tv_nsec
        if now - self.seen_at > QUICKEST_REPLACEMENT:
            if not self.part.is_in_place():
                raise self.folder.gone_error()
            self.seen_at = now
        return self.settle()

    cdef int add_frame(self, const uint8_t *data, Py_ssize_t size, int kind, bint commits) except -1:
        append_frame(self.out, data, size, kind, commits, self.part.salt_at(self.part.length + self.out.length), 0)
        if self.out.length > LARGEST_FRAME or commits:
            self.part.append(self.out.data, self.out.length)
            self.out.length = 0
        return 0

    cdef int add_pending(self) except -1:
        cdef Buffer pending = self.pending
        cdef Py_ssize_t start = 0, end = 0
        cdef int kind = Kind.CHANGES_WITH_VALUES if self.has_values else Kind.CHANGES
        while start < pending.length:
            if pending.length - start <= LARGEST_FRAME:
                end = pending.length
            while end < pending.length and end - start < LARGEST_FRAME:
                take_varint(pending.data, &end, pending.length)
                end = self.record.view_in(pending, end)
            self.add_frame(pending.data + start, end - start, kind, end == pending.length)
            start = end
        return 0

    cdef int finish_commit(self, bint syncs) except -1:
        if syncs:
            self.part.sync()
            self.folder.sync_names()
        return self.announce()

    cdef int announce(self) except -1:
        return 0 if self.signal is None else self.signal.announce(self.part.number, self.part.length)

    cdef int take_back(self, int64_t length) except -1:
        self.out.length = 0
        if length >= 0:
            self.needs_repair = True
            self.part.set_length(length)
            with suppress(StorageError):
                self.settle()
        return 0

    cpdef int settle(self) except -1:
        # A backup that is copied over the files brings its own signal.
        if self.signal is not None and self.signal.was_overwritten() and self.part is not None:
            if not (self.awaits_manifest or names_journal(self.folder, self.part.number)):
                raise self.folder.gone_error()
        if self.awaits_manifest:
            self.folder.replace_small(MANIFEST)
            self.folder.sync_names()
            self.awaits_manifest = False
            self.announce()
        if self.needs_repair:  # for good, before anything follows it
            if self.signal is not None:  # a follower that was just opening may have read on
                self.signal.begin_retracting()
            self.part.cut(self.part.length)
            if self.signal is not None:
                self.signal.retract()
            if not self.part.is_doubted:  # in which case nothing will follow it
                self.part.sync()
            self.needs_repair = self.keeps_tail = False
        return 0

    cpdef int sync_values(self) except -1:
        for number in self.values:
            (<Part>self.folder.parts[number]).sync()
        self.folder.sync_names()
        return 0


@cython.final
cdef class Changes:
    def __init__(self):
        self.record = Record()

    cpdef void start(self, Frame frame) noexcept:
        self.frame, self.at = frame, 0

    cpdef bint step(self) noexcept:
        cdef Py_ssize_t at = self.at, size
        self.old_weight = take_varint(self.frame.data, &at, self.frame.size)
        size = self.record.parse(self.frame.data + at, self.frame.size - at) if self.old_weight >= 0 else 0
        if size:
            self.at = at + size
        return size != 0

    cpdef bint is_at_end(self) noexcept:
        return self.at == self.frame.size
