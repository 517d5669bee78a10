"""Where each row is, and the moves between the tiers. Which row should move is not decided here.

The index gives a row's *location*: HOT plus an address in the arena, WARM plus a place in a
compressed block, or a location in the log. A row in memory may also have a *home*, a current copy
in the log; leaving memory then costs no write. A row is put in its next place before the index
points there and its old place is freed, so a failure leaves it where it was.
"""

from sealmem.disk.block import Block
from sealmem.disk.log import Log
from sealmem.disk.record import Record
from sealmem.errors import StorageError
from sealmem.memory import Ints, Meter
from sealmem.store import limits
from sealmem.store.cursor import Cursor
from sealmem.store.resident.arena import HotRows
from sealmem.store.resident.warm import WarmRows
from sealmem.store.space import Space

HOT = 0x1000_0000_0000_0000
WARM = 0x2000_0000_0000_0000


class Tiers:
    """The *found* row is the one at the engine's cursor. Other rows pass through `other`."""

    def __init__(
        self, cursor: Cursor, log: Log, budget: Meter, scratch: Meter, overflow: str, seed: int
    ) -> None:
        self.cursor, self.log = cursor, log
        self.compresses = overflow in ("tiered", "compress")
        self.spills = overflow in ("tiered", "disk")
        self.moves_rows = overflow != "none"
        self.hot = HotRows(budget)
        self.warm = WarmRows(budget, scratch, log.block_size, self.spills)
        self.addresses = Ints(budget)  # of the row in each policy slot
        self.spaces: dict[int, Space] = {}
        self.last_space: Space | None = None
        self.seed, self.mask = seed, limits.tuning.fingerprint_mask
        self.most_holes = 0
        self.other, self.other_block = Record(scratch), Block(scratch)

    def hash(self, record: Record) -> None:
        record.rehash(self.seed, self.mask)

    def space_of(self, record: Record) -> Space:
        """The space of a row that is in the store."""
        if (
            self.last_space is None
            or self.last_space.number != record.space
            or self.last_space.dropped
        ):
            self.last_space = self.spaces[record.space]
        return self.last_space

    def view(self, location: int, block: Block, record: Record) -> int:
        if location < HOT:
            self.log.read(location, block, record)
        elif location < WARM:
            self.hot.expect(location - HOT)
            self.hot.view(location - HOT, record)
        else:
            self.warm.view(location - WARM, block, record)
        return 0

    def focus(self, location: int) -> int:
        self.view(location, self.cursor.block, self.cursor.row)
        self.cursor.location = location
        return 0

    def refocus(self) -> int:
        """Make `row` valid again after rows have moved. Outside the arena, it is a copy."""
        if self.is_in_arena(self.cursor.location):
            self.hot.view(self.cursor.location - HOT, self.cursor.row)
        return 0

    def find(self, space: Space, wanted: Record) -> bool:
        self.hash(wanted)
        location = space.index.first(wanted.fingerprint)
        while location:
            self.view(location, self.cursor.block, self.cursor.row)
            if self.cursor.row.has_key_of(wanted):
                self.cursor.row.hash, self.cursor.row.fingerprint = wanted.hash, wanted.fingerprint
                break
            location = space.index.next()
        self.cursor.location = location
        return location != 0

    def is_in_arena(self, location: int) -> bool:
        return HOT <= location < WARM

    def slot_of(self, location: int) -> int:
        """The row's policy slot, or 0 if the policy does not hold it resident."""
        return self.hot.slot(location - HOT) if self.is_in_arena(location) else 0

    def growth(self, record: Record) -> int:
        """The memory that the arena needs to hold this in place of the found row."""
        return self.hot.growth(
            self.cursor.location - HOT if self.is_in_arena(self.cursor.location) else -1, record
        )

    def home_of(self, location: int) -> int:
        if location < HOT:
            return location
        return self.hot.home(location - HOT) if location < WARM else self.warm.home(location - WARM)

    def holder_of(self, space: Space, fingerprint: int, home: int) -> int:
        """The location of the row whose current version is at `home`; 0 if that record is dead."""
        location = space.index.first(fingerprint)
        while location and self.home_of(location) != home:
            location = space.index.next()
        return location

    def rehome(self, space: Space, fingerprint: int, location: int, home: int) -> int:
        self.log.live += self.log.weight_of(home) - self.log.weight_of(self.home_of(location))
        if location < HOT:
            space.index.replace(fingerprint, location, home)
        elif location < WARM:
            self.hot.set_home(location - HOT, home)
        else:
            self.warm.set_home(location - WARM, home)
        return 0

    def move(self, space: Space, fingerprint: int, old: int, new: int) -> int:
        """Point the index at the row's new place and free its old one. 0 is no place."""
        if old == 0:
            space.index.insert(fingerprint, new)
            space.births += 1
        elif new == 0:
            space.index.remove(fingerprint, old)
        else:
            space.index.replace(fingerprint, old, new)
        if old == self.cursor.location:
            self.cursor.location = new
        space.in_arena += self.is_in_arena(new) - self.is_in_arena(old)
        space.in_warm += (new >= WARM) - (old >= WARM)
        if old >= WARM:
            self.warm.remove(old - WARM)
        elif old >= HOT:
            self.hot.free(old - HOT)
        return 0

    def write_out(self, record: Record, must: bool) -> int:
        """Give a record a home. One that `must` go is buffered even if the disk is failing."""
        try:
            self.log.prepare(record.size(), 0)
        except StorageError:
            if not must:
                raise
        home = self.log.append(record)
        self.log.retain(home)
        return home

    def place(self, record: Record, home: int, slot: int, must: bool) -> int:
        """Copy a record to the tier where it belongs, and return that location."""
        if slot or not self.moves_rows:
            address = self.hot.add(record, home, slot)
            if slot:
                self.addresses.set(slot, address)
            return HOT + address
        if self.compresses and self.warm.wants(record):
            return WARM + self.warm.add(record, home)
        return home or self.write_out(record, must)

    def install(self, space: Space, record: Record, home: int, slot: int, must: bool) -> int:
        """Make the record the current version of the found row, or a new row if none was found."""
        old_home = self.home_of(self.cursor.location)
        stays = slot != 0 or not self.moves_rows
        if (
            stays
            and self.is_in_arena(self.cursor.location)
            and self.hot.overwrite(self.cursor.location - HOT, record, home)
        ):
            self.promote(space, slot)
        else:
            self.move(
                space,
                record.fingerprint,
                self.cursor.location,
                self.place(record, home, slot, must),
            )
        self.log.retain(home)
        self.log.release(old_home)
        return 0

    def promote(self, space: Space, slot: int) -> int:
        """Bring the found row into the arena, if it is not there, and give it the slot."""
        if not self.is_in_arena(self.cursor.location):
            location = self.place(self.cursor.row, self.home_of(self.cursor.location), slot, False)
            return self.move(space, self.cursor.row.fingerprint, self.cursor.location, location)
        self.hot.set_slot(self.cursor.location - HOT, slot)
        if slot:
            self.addresses.set(slot, self.cursor.location - HOT)
        return 0

    def point_at(self, space: Space, fingerprint: int, home: int) -> int:
        """Let a record in the log be the found row, or a new one, and leave it cold."""
        self.log.release(self.home_of(self.cursor.location))
        self.log.retain(home)
        return self.move(space, fingerprint, self.cursor.location, home)

    def erase(self, space: Space, fingerprint: int) -> int:
        return self.point_at(space, fingerprint, 0)

    def cool(self, address: int, must: bool) -> Space:
        """Move a row down from the arena, and return its space."""
        self.hot.view(address, self.other)
        space = self.space_of(self.other)
        if self.moves_rows:
            self.hash(self.other)
            location = self.place(self.other, self.hot.home(address), 0, must)
            self.move(space, self.other.fingerprint, HOT + address, location)
        else:
            self.hot.set_slot(address, 0)
        return space

    def empty_oldest_block(self) -> bool:
        """Send a warm block's live rows to disk or, if nothing spills, to the newest block."""
        first = self.warm.oldest()
        if first == 0:
            return False
        self.warm.load(first, self.other_block)
        for row in range(self.other_block.count):
            if self.warm.is_live(first + row):
                self.other_block.view(row, self.other)
                self.hash(self.other)
                home = self.warm.home(first + row)
                if self.spills:
                    location = home or self.write_out(self.other, False)
                else:
                    location = WARM + self.warm.add(self.other, home)
                space = self.space_of(self.other)
                self.move(space, self.other.fingerprint, WARM + first + row, location)
        return True

    def tidy(self) -> int:
        """Close the arenas' holes once they add up."""
        if self.hot.holes + self.warm.arena.holes <= self.most_holes:
            return 0
        self.warm.tidy()
        while self.hot.move_next():
            old, new = self.hot.moved_from, self.hot.moved_to
            self.hot.view(new, self.other)
            self.hash(self.other)
            self.space_of(self.other).index.replace(self.other.fingerprint, HOT + old, HOT + new)
            if self.hot.slot(new):
                self.addresses.set(self.hot.slot(new), new)
            if self.cursor.location == HOT + old:
                self.cursor.location = HOT + new
        return 0

    def clear_scratch(self) -> int:
        self.cursor.block.clear()
        return self.other_block.clear()
