"""Where each row is, and the moves between the tiers. Which row should move is not decided here.

The hash index gives the *location* of a *resident* row: HOT plus an address in the arena, or WARM
plus a place in a compressed block. Any other row is COLD, and is found by its key. A resident row's
*state* says what the cold tier has under that key, and so whether leaving memory costs a write.
A row is put in its next place before its old one is freed, so a failure leaves it where it was.
"""

from sealmem.disk.record import Record
from sealmem.gate import check_signals
from sealmem.memory import Ints, Meter
from sealmem.store import limits
from sealmem.store.cursor import Cursor
from sealmem.store.resident.arena import HotRows
from sealmem.store.resident.warm import WarmBlock, WarmRows
from sealmem.store.resident.windows import Windows
from sealmem.store.runs.cold import ColdTier
from sealmem.store.runs.ranges import Range
from sealmem.store.runs.sorted_rows import SortedRows
from sealmem.store.space import Space

COLD = 1
HOT = 0x1000_0000_0000_0000
WARM = 0x2000_0000_0000_0000

SAVED = 1  # the cold tier has this very version
CHANGED = 2  # it has an older one
BORN = 3  # it has none, or a tombstone

MOST_LISTED = 160_000
KEY_COST = 4  # in a page of sorted keys, beside the key's own bytes


class Tiers:
    """The *found* row is the one at the engine's cursor. Other rows pass through `other`."""

    def __init__(
        self, cursor: Cursor, cold: ColdTier, budget: Meter, overflow: str, is_durable: bool
    ) -> None:
        self.cursor, self.cold, self.is_durable = cursor, cold, is_durable
        self.compresses = overflow in ("tiered", "compress")
        self.spills = overflow in ("tiered", "disk")
        self.moves_rows = overflow != "none"
        self.hot = HotRows(budget)
        self.warm = WarmRows(budget, Meter(), limits.tuning.block_size, self.spills)
        self.index_meter = Meter(budget)
        self.addresses = Ints(budget)  # of the row in each policy slot
        self.spaces: dict[int, Space] = {}
        self.last_space: Space | None = None
        self.seed, self.mask = cold.seed, limits.tuning.fingerprint_mask
        self.most_holes = 0
        self.other, self.other_block, self.marker = Record(), WarmBlock(), Record()
        # The space and fingerprint of each unsaved row, so that a checkpoint need not search.
        self.unsaved, self.lists_unsaved = Ints(Meter()), is_durable
        self.unsaved_bytes = 0  # at most so much is owed to the next checkpoint
        # The born keys of the spaces that are being scanned; see births.py.
        self.born = SortedRows(budget, limits.tuning.leaf_size)
        self.windows = Windows()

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

    def view(self, location: int, block: WarmBlock, record: Record) -> int:
        if location < WARM:
            self.hot.expect(location - HOT)
            self.hot.view(location - HOT, record)
        else:
            self.warm.view(location - WARM, block, record)
        return 0

    def focus(self, location: int) -> int:
        """Make a resident row the found one."""
        self.view(location, self.cursor.block, self.cursor.row)
        self.hash(self.cursor.row)
        self.cursor.location = location
        return 0

    def refocus(self) -> int:
        if self.is_in_arena(self.cursor.location):
            self.hot.view(self.cursor.location - HOT, self.cursor.row)
        return 0

    def find_resident(self, space: Space, wanted: Record) -> bool:
        cursor = self.cursor
        self.hash(wanted)
        location = space.index.first(wanted.fingerprint)
        while location:
            if location < WARM:
                self.hot.expect(location - HOT)
                self.hot.view(location - HOT, cursor.row)
            else:
                self.warm.view(location - WARM, cursor.block, cursor.row)
            if cursor.row.has_key_of(wanted):
                cursor.row.hash, cursor.row.fingerprint = wanted.hash, wanted.fingerprint
                break
            location = space.index.next()
        cursor.location, cursor.has_whole = location, False
        cursor.slot = self.hot.slot(location - HOT) if HOT <= location < WARM else 0
        return location != 0

    def find(self, space: Space, wanted: Record) -> bool:
        return self.find_resident(space, wanted) or self.find_cold(space, wanted)

    def find_cold(self, space: Space, wanted: Record) -> bool:
        """After `find_resident` has failed."""
        cursor = self.cursor
        if space.index.count != space.rows and self.cold.find(
            wanted, cursor.row, cursor.frame, cursor.copy
        ):
            cursor.location = COLD
        return cursor.location != 0

    def find_in(self, space: Space, keys: Range) -> bool:
        """Make the key that a range has reached the found row, and tell whether it is resident."""
        cursor = self.cursor
        keys.row.key_to(cursor.key)
        cursor.draft.use_key(cursor.key)
        if self.find_resident(space, cursor.draft):
            return True
        cursor.row.use_key_of(cursor.draft)
        cursor.row.use_value_of(keys.row)
        if not keys.is_in_run:
            cursor.row.keep_in(cursor.copy)
        self.take_as_cold()
        return False

    def take_as_cold(self) -> None:
        self.cursor.location = COLD

    def whole_row(self) -> Record:
        """The found row, with its value even if that is large."""
        cursor = self.cursor
        if not cursor.row.is_large():
            return cursor.row
        if not cursor.has_whole:
            self.cold.large.load(cursor.row, cursor.whole, cursor.large_value)
            cursor.has_whole = True
        return cursor.whole

    def row_to_index(self, space: Space) -> Record | None:
        """As much of the found row as its index entries are made of; None if there is none."""
        if not self.cursor.location:
            return None
        return self.cursor.row if space.schema is None else self.whole_row()

    def is_in_arena(self, location: int) -> bool:
        return HOT <= location < WARM

    def is_in_warm(self, location: int) -> bool:
        return location >= WARM

    def is_resident(self, location: int) -> bool:
        return location >= HOT

    def slot_of(self, location: int) -> int:
        """The row's policy slot, or 0 if the policy does not hold it resident."""
        return self.hot.slot(location - HOT) if self.is_in_arena(location) else 0

    def state_of(self, location: int) -> int:
        if location < HOT:
            return SAVED
        return (
            self.hot.state(location - HOT) if location < WARM else self.warm.state(location - WARM)
        )

    def is_saved(self, location: int) -> bool:
        return self.state_of(location) == SAVED

    def is_born(self, location: int) -> bool:
        return self.state_of(location) == BORN

    def born_rows(self, space: Space) -> "Residents":
        """Those of other spaces may come too. A small space's are found through its index."""
        residents = Residents(self, BORN)
        if (32 if space.in_warm else 4) * space.index.bytes < self.index_meter.bytes:
            residents.only = space
        return residents

    def growth(self, record: Record) -> int:
        """The memory that the arena needs to hold this in place of the found row."""
        location = self.cursor.location
        return self.hot.growth(location - HOT if self.is_in_arena(location) else -1, record)

    def move(self, space: Space, fingerprint: int, old: int, new: int) -> int:
        """Point the index at the row's new place and free its old one."""
        if old < HOT:
            space.index.insert(fingerprint, new)
        elif new < HOT:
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

    def note_state(self, space: Space, record: Record, old: int, new: int) -> int:
        if (old == BORN) != (new == BORN):
            self.note_birth(space, record, new == BORN)
        if self.lists_unsaved and old == SAVED and new != SAVED:
            self.unsaved.push(space.number << 32 | record.fingerprint)
            self.lists_unsaved = self.unsaved.length() < MOST_LISTED
        return 0

    def note_birth(self, space: Space, record: Record, is_born: bool) -> int:
        space.born_bytes += (record.key_size + KEY_COST) * (1 if is_born else -1)
        if space.has_order or space.windows:
            self.marker.use_key_of(record)
            if not space.has_order:
                self.windows.note_birth(space, self.marker, is_born)
            elif is_born:
                self.born.put(self.marker)
            else:
                self.born.remove(self.marker)
            space.order_credit -= record.key_size + KEY_COST
            if space.order_credit < 0:
                self.drop_order(space)
        return 0

    def drop_order(self, space: Space) -> int:
        if space.has_order:
            space.has_order = False
            self.born.remove_between(space.low, space.high)
        return self.windows.close_all(space) if space.windows else 0

    def has_place_for(self, record: Record, slot: int) -> bool:
        """Whether a row with this slot, or none, is to be resident. Ask once for each move."""
        return slot != 0 or not self.moves_rows or (self.compresses and self.warm.wants(record))

    def place(self, record: Record, state: int, slot: int) -> int:
        """Copy a record into memory, and return its location."""
        if not slot and self.moves_rows:
            return WARM + self.warm.add(record, state)
        address = self.hot.add(record, state, slot)
        if slot:
            self.addresses.set(slot, address)
        return HOT + address

    def install(self, space: Space, record: Record, slot: int, is_saved: bool) -> int:
        """Make the record resident, as the found row's new version or as a new row."""
        location = self.cursor.location
        old = self.state_of(location)
        new = SAVED if is_saved else BORN if location == 0 or old == BORN else CHANGED
        if (
            (slot or not self.moves_rows)
            and self.is_in_arena(location)
            and self.hot.fits(location - HOT, record)
        ):
            self.hot.write(location - HOT, record)
            self.hot.set_state(location - HOT, new)
            self.promote(space, slot)
        else:
            self.move(space, record.fingerprint, location, self.place(record, new, slot))
        if self.is_durable and not is_saved:
            self.unsaved_bytes += record.size()
        return 0 if old == new else self.note_state(space, record, old, new)

    def overwrite_hot(self, space: Space, record: Record) -> int:
        """`install`, for a found row that is hot and in whose place the record fits."""
        address = self.cursor.location - HOT
        if self.hot.state(address) == SAVED:
            self.hot.set_state(address, CHANGED)
            self.note_state(space, record, SAVED, CHANGED)
        self.hot.write(address, record)
        return 0

    def fits_hot(self, record: Record) -> bool:
        return self.cursor.slot != 0 and self.hot.fits(self.cursor.location - HOT, record)

    def promote(self, space: Space, slot: int) -> int:
        """Bring the found row into the arena, if it is not there, and give it the slot."""
        location = self.cursor.location
        if not self.is_in_arena(location):
            row = self.whole_row()
            fresh = self.place(row, self.state_of(location), slot)
            return self.move(space, row.fingerprint, location, fresh)
        self.hot.set_slot(location - HOT, slot)
        if slot:
            self.addresses.set(slot, location - HOT)
        return 0

    def expel(self, space: Space, record: Record) -> int:
        """Make the record, which may be a tombstone, the found row's version, in the cold tier."""
        location = self.cursor.location
        state = self.state_of(location)
        if state != BORN or not record.is_tombstone():
            self.cold.put(space, record)
        if location >= HOT:
            self.note_state(space, record, state, SAVED)
            self.move(space, record.fingerprint, location, COLD)
        return 0

    def drop_found(self, space: Space) -> int:
        """Free the found row's memory, and tell the cold tier nothing."""
        return self.move(space, self.cursor.row.fingerprint, self.cursor.location, COLD)

    def mark_saved(self, space: Space, location: int, record: Record) -> int:
        return self.set_state(space, location, record, SAVED)

    def set_state(self, space: Space, location: int, record: Record, state: int) -> int:
        self.note_state(space, record, self.state_of(location), state)
        if location < WARM:
            self.hot.set_state(location - HOT, state)
        else:
            self.warm.set_state(location - WARM, state)
        return 0

    def save(self, space: Space, location: int, record: Record, must: bool) -> int:
        """Give the cold tier a resident row's version. One that `must` go needs no working disk."""
        if self.is_saved(location):
            return 0
        stored = record
        if not must:
            self.cold.make_way()
            self.cold.require_space(record.size())
            if self.cold.large.should_hold(record):
                stored = self.cold.large.lighten(record)
        self.cold.put(space, stored)
        self.unsaved_bytes = max(0, self.unsaved_bytes - record.size())
        return self.mark_saved(space, location, record)

    def cool(self, address: int, must: bool) -> Space:
        """Move a row down from the arena, and return its space."""
        row = self.other
        self.hot.view(address, row)
        space = self.space_of(row)
        if not self.moves_rows:
            self.hot.set_slot(address, 0)
            return space
        self.hash(row)
        stays = self.has_place_for(row, 0)
        if self.is_durable or not stays:
            self.save(space, HOT + address, row, must)
        location = self.place(row, self.hot.state(address), 0) if stays else COLD
        self.move(space, row.fingerprint, HOT + address, location)
        return space

    def empty_oldest_block(self) -> bool:
        """Send a warm block's live rows to the cold tier or, if nothing spills, to the newest."""
        first = self.warm.oldest()
        if first == 0:
            return False
        for row in range(self.warm.count_in(first)):
            if self.warm.state(first + row):
                self.warm.view(first + row, self.other_block, self.other)
                self.hash(self.other)
                space, location = self.space_of(self.other), COLD
                if self.spills:
                    self.save(space, WARM + first + row, self.other, False)
                else:
                    location = self.place(self.other, self.warm.state(first + row), 0)
                self.move(space, self.other.fingerprint, WARM + first + row, location)
        self.other_block.clear()
        return True

    def save_listed(self, count: int, writes: bool = True) -> bool:
        """Save so many of the rows that are listed as unsaved, and tell whether any are left."""
        while count > 0 and self.unsaved.length():
            self.expect_listed(self.unsaved.length() - 1)
            entry = self.unsaved.get(self.unsaved.length() - 1)
            space = self.spaces.get(entry >> 32)
            location = 0 if space is None else space.index.first(entry & 0xFFFFFFFF)
            while space is not None and location:
                if not self.is_saved(location):
                    self.view(location, self.other_block, self.other)
                    self.save_anyway(space, location, self.other, writes)
                location = space.index.next()
            self.unsaved.set_length(self.unsaved.length() - 1)
            count -= 1
        return self.unsaved.length() > 0

    def expect_listed(self, at: int) -> int:
        """Start fetching the index cell of a row that is far down the list, and a nearer row."""
        if at >= 12:
            entry = self.unsaved.get(at - 12)
            space = self.spaces.get(entry >> 32)
            if space is not None:
                space.index.expect(entry & 0xFFFFFFFF)
            entry = self.unsaved.get(at - 6)
            space = self.spaces.get(entry >> 32)
            location = 0 if space is None else space.index.first(entry & 0xFFFFFFFF)
            if self.is_in_arena(location):
                self.hot.expect(location - HOT)
        return 0

    def save_all(self, with_born: bool = True) -> int:
        """Leave every row's current version in a run; a temporary store's newborn may be spared."""
        self.save_each(with_born or self.is_durable, True)
        return self.cold.flush()

    def take_all_as_saved(self) -> int:
        """Another process has saved them."""
        return self.save_each(True, False)

    def save_each(self, with_born: bool, writes: bool) -> int:
        if self.lists_unsaved:
            self.save_listed(MOST_LISTED, writes)
        else:
            residents = Residents(self, CHANGED)
            while residents.step():
                if with_born or not self.is_born(residents.location):
                    self.save_anyway(
                        self.space_of(residents.row), residents.location, residents.row, writes
                    )
            self.unsaved.set_length(0)
            self.lists_unsaved = self.is_durable
        self.unsaved_bytes = 0
        return 0

    def bury_old_versions(self, most: int) -> bool:
        """Make a temporary store's changed rows newborn, by so many bytes of tombstones, which may
        be far fewer than saving them would take. Tell whether any are left.
        """
        residents = Residents(self, CHANGED)
        while residents.step():
            location = residents.location
            if self.is_born(location):
                continue
            if self.cold.is_full():
                self.cold.flush()
            most -= residents.row.key_size + KEY_COST
            if most < 0:
                return True
            space = self.space_of(residents.row)
            self.marker.use_key_of(residents.row)
            self.cold.put(space, self.marker)
            self.set_state(space, location, residents.row, BORN)
        return False

    def save_anyway(self, space: Space, location: int, record: Record, writes: bool) -> int:
        """This frees disk in the end, so it may use what `max_disk` keeps back."""
        if not writes:
            return self.mark_saved(space, location, record)
        if self.cold.is_full():
            self.cold.flush()
        if self.cold.large.should_hold(record):
            record = self.cold.large.lighten(record)
        return self.save(space, location, record, True)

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


class Residents:
    """Visits the resident rows from some state up, as they lie. They may go meanwhile, but the
    arenas must not be tidied.
    """

    def __init__(self, tiers: Tiers, least_state: int = SAVED) -> None:
        self.tiers, self.least_state = tiers, least_state
        self.row, self.block = Record(), WarmBlock()
        self.large = list(tiers.hot.large)
        self.address = self.tiers.hot.small_after(-1)
        self.place = self.location = self.steps = 0
        self.only: Space | None = None

    def step(self) -> bool:
        if self.only is not None:
            return self.step_in(self.only)
        hot = self.tiers.hot
        while self.address >= 0 or self.large:
            if self.address >= 0:
                address, self.address = self.address, hot.small_after(self.address)
            else:
                address = self.large.pop()
            if hot.state(address) >= self.least_state:
                return self.stop_at(HOT + address)
        self.place = self.tiers.warm.place_after(self.place, self.least_state)
        return self.place != 0 and self.stop_at(WARM + self.place)

    def step_in(self, space: Space) -> bool:
        while True:
            self.place = space.index.walk(self.place)
            if self.place == 0:
                return False
            if self.tiers.state_of(space.index.location) >= self.least_state:
                return self.stop_at(space.index.location)

    def stop_at(self, location: int) -> bool:
        self.steps += 1
        if self.steps & 0xFFF == 0:
            check_signals()
        self.location = location
        self.tiers.view(location, self.block, self.row)
        return True
