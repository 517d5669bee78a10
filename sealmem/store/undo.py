"""What a transaction must put back: eight bytes a change, and the old row if it has no home.

Compaction waits while a transaction is open, so a location in the log stays good. Old rows that
pile up in memory are written to the log as well.
"""

from sealmem.disk.block import Block
from sealmem.disk.record import Buffer, Record
from sealmem.memory import Ints, Meter
from sealmem.store import limits
from sealmem.store.resident.tiers import Tiers
from sealmem.store.space import Space

# An entry is a payload, times four, plus one of these.
IMAGE = 0  # the offset in `images` of the old row, or of a tombstone if there was none
WAS_AT = 1  # the old row's location
ABSENT_AT = 2  # the location of some record with the key, which was not in the store
CATALOG_CHANGE = 3

LARGEST_IMAGE = 64 << 10  # putting back a larger one could need a write that cannot be buffered
MOST_IMAGE_BYTES = 32 << 20


class UndoList:
    def __init__(self, tiers: Tiers, budget: Meter, scratch: Meter) -> None:
        self.tiers = tiers
        self.entries = Ints(budget)
        self.images = Buffer(budget)
        self.count = self.first_image = 0
        self.share = limits.tuning.undo_share
        self.before, self.scratch_record = Record(scratch), Record(scratch)
        self.block = Block(scratch)

    def prepare(self, space: Space, draft: Record, budget: int) -> int:
        """Do what can fail before `note_row`, and return the memory that it will take."""
        tiers = self.tiers
        if tiers.spills and self.images.length > min(budget * self.share, MOST_IMAGE_BYTES):
            self.spill()
        if tiers.cursor.location == 0:
            return 32 + draft.key_size
        if tiers.home_of(tiers.cursor.location):
            return 8
        if tiers.spills and tiers.cursor.row.size() > LARGEST_IMAGE:
            home = tiers.write_out(tiers.cursor.row, False)
            tiers.log.release(home)
            tiers.rehome(space, draft.fingerprint, tiers.cursor.location, home)
            return 8
        return 8 + tiers.cursor.row.size()

    def spill(self) -> int:
        record = self.scratch_record
        for index in range(self.first_image, self.count):
            if self.entries.get(index) & 3 == IMAGE:
                record.view_in(self.images, self.entries.get(index) >> 2)
                location = self.tiers.write_out(record, False)
                self.tiers.log.release(location)
                self.entries.set(
                    index, location << 2 | (ABSENT_AT if record.is_tombstone else WAS_AT)
                )
        self.first_image = self.count
        return self.images.clear()

    def note_row(self, draft: Record, new_home: int) -> int:
        """Remember the found row, or its absence, which the draft is about to replace."""
        tiers = self.tiers
        old_home = tiers.home_of(tiers.cursor.location)
        if old_home:
            return self.push(WAS_AT, old_home)
        if tiers.cursor.location == 0 and new_home:
            return self.push(ABSENT_AT, new_home)
        offset = self.images.length
        if tiers.cursor.location:
            tiers.refocus()
            tiers.cursor.row.append_to(self.images)
        else:
            self.scratch_record.use_key_of(draft)
            self.scratch_record.append_to(self.images)
        return self.push(IMAGE, offset)

    def note_catalog_change(self) -> int:
        return self.push(CATALOG_CHANGE, 0)

    def push(self, kind: int, payload: int) -> int:
        if self.count == self.entries.length():
            self.entries.set_length(self.count + 128)
        self.entries.set(self.count, payload << 2 | kind)
        self.count += 1
        return 0

    def last_is_catalog_change(self) -> bool:
        return self.entries.get(self.count - 1) & 3 == CATALOG_CHANGE

    def view_last(self) -> int:
        """Put the last change's old row, or a tombstone, in `before`, and return its home."""
        entry = self.entries.get(self.count - 1)
        if entry & 3 == IMAGE:
            return self.before.view_in(self.images, entry >> 2)
        self.tiers.log.read(entry >> 2, self.block, self.before)
        if entry & 3 == WAS_AT:
            return entry >> 2
        self.before.drop_value()
        return 0

    def pop(self) -> int:
        self.count -= 1
        self.first_image = min(self.first_image, self.count)
        if self.entries.get(self.count) & 3 == IMAGE:
            self.images.length = self.entries.get(self.count) >> 2
            self.images.resize(min(self.images.size, self.images.length + 4096))
        return self.entries.set_length(min(self.entries.length(), self.count + 128))

    def clear(self) -> int:
        self.count = self.first_image = 0
        if self.entries.length() > 1024 or self.images.size > 16384:
            self.entries.set_length(0)
            self.images.resize(0)
        self.block.clear()
        return self.images.clear()
