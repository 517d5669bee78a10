"""The append-only log of blocks that serves both spilling and durability.

A *location* names a record for as long as its segment lives:

    segment number (16 bits) | offset of its block (28) | row in the block (8) | size class (8)

A record's *weight* is the size that its class stands for. Live weight against all weight tells how
much of the log is dead, without a read.

`append` only buffers, so it cannot fail, and what it buffered can be read at once. Everything that
can fail is in `prepare` and `drain`, and a failure there loses nothing.
"""

import errno
from contextlib import suppress

from sealmem.disk.block import Block, BlockWriter
from sealmem.disk.file import File
from sealmem.disk.folder import Folder
from sealmem.disk.record import Buffer, Record
from sealmem.errors import CorruptionError, StorageError
from sealmem.memory import Meter
from sealmem.sizes import format_size

BLOCK_HEADER = 18
SEGMENTS_PER_STORE = 12
LARGEST_SEGMENT = 128 << 20
LARGEST_BUFFERED = 64 << 10


class Segment:
    """One file of the log. The file is made when there is something to write."""

    def __init__(self, number: int, length: int, previous_length: int = 0) -> None:
        self.number = number
        self.length = length
        self.previous_length = previous_length
        self.file: File | None = None
        self.weight = self.heaviest = 0
        self.synced = 0


class Mark:
    """A point between two blocks, to which the log can be rewound."""

    segment: Segment
    offset: int
    weight: int


class Log:
    def __init__(
        self,
        folder: Folder,
        scratch: Meter,
        block_size: int,
        smallest_segment: int,
        max_disk: int,
        direct: bool,
    ) -> None:
        self.folder = folder
        self.salt = folder.store_id
        self.block_size = block_size
        self.drain_size = 8 * block_size
        self.smallest_segment = smallest_segment
        self.max_disk = max_disk
        self.direct = direct
        self.writer = BlockWriter(scratch, block_size, folder.least_compression)
        self.pending = Buffer(scratch)
        self.abandoned: list[Segment] = []
        self.needs_repair = self.changed = self.refused = self.uncommitted = False
        self.epoch = 1
        self.live = self.loose = self.churn = self.reads = self.writes = 0
        self.adopt([Segment(1, folder.header_size)])

    def adopt(self, segments: list[Segment]) -> None:
        """Take these as the log's segments."""
        self.segments = segments
        self.tail = segments[-1]
        self.first = segments[0].number
        self.stored = sum([segment.length for segment in segments])
        self.weight = sum([segment.weight for segment in segments])
        self.heaviest = max([segment.heaviest for segment in segments])
        limit = max(self.smallest_segment, min(self.stored // SEGMENTS_PER_STORE, LARGEST_SEGMENT))
        self.segment_limit = min(limit, self.max_disk // 32) if self.max_disk else limit
        self.epoch += 1

    def size(self) -> int:
        """Bytes on disk or on their way there."""
        return self.stored + self.pending.length + self.writer.rows.length

    def is_nearly_full(self) -> bool:
        return self.max_disk > 0 and 16 * self.size() + 18 * self.heaviest > 13 * self.max_disk

    def end(self) -> int:
        return self.tail.length + self.pending.length

    def salt_at(self, number: int, offset: int) -> int:
        """Ties a block's checksum to its store and its place."""
        return self.salt ^ (number << 28 | offset)

    def locate(self, number: int, offset: int, row: int, size: int) -> int:
        exponent = 0
        while size >> exponent >= 16:
            exponent += 1
        return (number & 0xFFFF) << 44 | offset << 16 | row << 8 | 8 * exponent + (size >> exponent)

    def weight_of(self, location: int) -> int:
        code = location & 0xFF
        return code if code < 16 else (8 + (code & 7)) << (code >> 3) - 1

    def retain(self, location: int) -> None:
        self.live += self.weight_of(location)

    def release(self, location: int) -> None:
        """The record is no longer its row's current version. Location 0 weighs nothing."""
        self.live -= self.weight_of(location)
        self.churn += self.weight_of(location)

    def add_weight(self, segment: Segment, weight: int) -> None:
        segment.weight += weight
        segment.heaviest = max(segment.heaviest, weight)
        self.heaviest = max(self.heaviest, weight)
        self.weight += weight

    def prepare(self, size: int, reserve_eighths: int) -> int:
        """Get ready to append.

        Under `max_disk`, a reserve is kept for making room: an eighth, which deletes may use in
        part, and enough for compaction to copy the largest record.
        """
        if self.max_disk:
            allowed = self.max_disk - (self.max_disk >> 6) * (8 - reserve_eighths)
            if reserve_eighths < 8:
                allowed -= max(size, self.heaviest * 9 // 8)
            if self.size() + size + self.block_size > allowed:
                self.refused = True
                raise StorageError(
                    errno.ENOSPC,
                    f"the store has reached max_disk ({format_size(self.max_disk)}, of which an "
                    "eighth and room for the largest row are kept for compaction); "
                    "delete rows or raise it",
                )
        if self.end() >= self.segment_limit:
            self.roll()
        elif self.pending.length >= self.drain_size:
            self.drain()
        return 0

    def append(self, record: Record) -> int:
        """Add a record and return its location. Only one past LARGEST_BUFFERED can fail."""
        size = record.size()
        if size > LARGEST_BUFFERED:
            location = self.append_large(record)
        else:
            if not self.writer.has_room(size):
                self.seal(False)
            location = self.locate(self.tail.number, self.end(), self.writer.add(record), size)
        self.add_weight(self.tail, self.weight_of(location))
        return location

    def append_large(self, record: Record) -> int:
        self.seal(False)
        self.drain()
        number, offset = self.tail.number, self.tail.length
        file = self.writable_tail()
        written = self.writer.write_alone(record, file, offset, self.salt_at(number, offset))
        self.needs_repair = False
        self.tail.length += written
        self.stored += written
        self.uncommitted = True
        return self.locate(number, offset, 0, record.size())

    def seal(self, commits: bool) -> int:
        """Close the open block. One that commits makes all before it count after a crash."""
        if self.writer.count or (commits and self.uncommitted):
            raw_size = self.writer.rows.length
            self.writer.seal(self.pending, self.salt_at(self.tail.number, self.end()), commits)
            self.weigh_block(self.tail, raw_size)
            self.uncommitted = not commits
        return 0

    def weigh_block(self, segment: Segment, raw_size: int) -> None:
        self.add_weight(segment, BLOCK_HEADER)
        if 2 * raw_size < self.writer.capacity:
            self.loose += raw_size
            self.churn += raw_size

    def drain(self) -> int:
        """Hand the sealed blocks to the system."""
        if self.pending.length:
            self.pending.write_to(self.writable_tail(), self.tail.length)
            self.needs_repair = False
            self.tail.length += self.pending.length
            self.stored += self.pending.length
            self.pending.clear()
        return 0

    def writable_tail(self) -> File:
        """The file to write to. It counts as damaged until the caller says that all went well."""
        if self.needs_repair:
            self.repair()
        if not self.changed:
            self.folder.discard_snapshot()
            self.changed = True
        file = self.tail.file
        if file is None:
            file = self.tail.file = self.folder.create(self.tail.number, self.tail.previous_length)
        if file.direct:
            file.set_direct(False)  # an append is not aligned
        self.needs_repair = True
        self.writes += 1
        return file

    def roll(self) -> None:
        """Start a new segment."""
        self.seal(False)
        self.drain()
        self.repair()
        file = self.tail.file
        if file is None:
            return
        if self.direct:
            file.sync()
            file.drop_cache()
        fresh = Segment(self.tail.number + 1, self.folder.header_size, self.tail.length)
        self.adopt([*self.segments, fresh])

    def sync(self) -> None:
        """Make every sealed block survive a power cut."""
        self.drain()
        self.repair()
        for segment in self.segments:
            if segment.file is not None and segment.synced != segment.length:
                segment.file.sync()
                segment.synced = segment.length
        self.folder.sync_names()

    def extent(self) -> list[tuple[int, int]]:
        """The number and length of each segment that has a file."""
        return [(one.number, one.length) for one in self.segments if one.file is not None]

    def mark(self, mark: Mark) -> int:
        self.seal(False)
        mark.segment, mark.offset, mark.weight = self.tail, self.end(), self.tail.weight
        return 0

    def rewind(self, mark: Mark) -> int:
        """Take back all that was appended since the mark. The files follow as soon as they can."""
        self.writer.clear()
        kept = mark.segment.number - self.first + 1
        if mark.segment is self.tail and mark.offset >= self.tail.length:
            self.pending.length = mark.offset - self.tail.length
        else:
            self.pending.clear()
            self.abandoned += self.segments[kept:]
            self.abandoned.sort(key=_number)
            mark.segment.length = mark.offset
            self.needs_repair = True
        mark.segment.weight = mark.weight
        self.adopt(self.segments[:kept])
        with suppress(StorageError):
            self.repair()
        return 0

    def repair(self) -> None:
        """Cut off what a failed write or a rewind left, for good, before anything follows it."""
        if not self.needs_repair:
            return
        while self.abandoned:
            self.discard(self.abandoned[-1])
            self.abandoned.pop()
        self.folder.sync_names()
        if self.tail.file is not None:
            self.tail.file.truncate(self.tail.length)
            self.tail.file.sync()
            self.tail.synced = self.tail.length
        self.needs_repair = False

    def discard(self, segment: Segment) -> None:
        if segment.file is not None:
            segment.file.close()
        self.folder.remove(segment.number)

    def read(self, location: int, block: Block, record: Record) -> int:
        """View the record through `block`, which is loaded unless it is the right one already."""
        index = (location >> 44) - self.first & 0xFFFF
        offset = location >> 16 & 0xFFFFFFF
        if index >= len(self.segments):
            raise CorruptionError(f"the index of {self.folder.path} names a segment that is gone")
        segment = self.segments[index]
        identity = (self.epoch & 0x3FFFF) << 44 | location >> 16
        if segment is self.tail and offset == self.end():
            block.load_open(self.writer)
        elif block.identity != identity:
            hint = max(self.block_size, self.weight_of(location) * 9 // 8 + BLOCK_HEADER)
            if not self.load(segment, offset, hint, block):
                raise self.damage(segment, offset)
            block.identity = identity
        if not block.view(location >> 8 & 0xFF, record):
            raise self.damage(segment, offset)
        return 0

    def load(self, segment: Segment, offset: int, hint: int, block: Block) -> bool:
        """Read a sealed block, and tell whether it is whole."""
        salt = self.salt_at(segment.number, offset)
        if segment is self.tail and segment.length <= offset < self.end():
            return block.load_from(self.pending, offset - segment.length, salt)
        file = segment.file
        if file is None:
            return False
        if file.direct != self.direct:
            file.set_direct(self.direct)
        self.reads += 1
        return block.load(file, offset, segment.length, hint, salt)

    def damage(self, segment: Segment, offset: int) -> CorruptionError:
        name = self.folder.name_of(segment.number)
        return CorruptionError(f"{name} is damaged in the block at offset {offset}")

    def close(self) -> None:
        for segment in self.segments + self.abandoned:
            if segment.file is not None:
                segment.file.close()
        try:
            self.folder.close()
        finally:
            if self.folder.lock is not None:  # Ctrl-C may have stopped the folder's own code
                self.folder.lock.close()


def _number(segment: Segment) -> int:
    return segment.number
