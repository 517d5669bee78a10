"""Decides which rows are hot: drives the policy, and holds the memory budget."""

from contextlib import suppress

from sealmem.disk.part import MaxDiskError
from sealmem.disk.record import Record
from sealmem.disk.recorder import Recorder
from sealmem.errors import Error, MemoryBudgetError, StorageError
from sealmem.gate import check_signals
from sealmem.memory import Ints, Meter
from sealmem.policies.registry import PolicyFactory
from sealmem.residency import Residency
from sealmem.sizes import format_size
from sealmem.store import limits
from sealmem.store.codec.key_text import key_to_text
from sealmem.store.codec.row_keys import RowKeys
from sealmem.store.resident.tiers import Tiers
from sealmem.store.space import Space

GUESSED_ROW_COST = 256
UNBOUNDED = 0x4000_0000
ADDRESS_MASK = 0x0FFF_FFFF_FFFF_FFFF
UNCOUNTED_UNDO = 512 << 10  # within the slack that the memory bound allows
WEIGHING_INTERVAL = 1 << 14
READS_AFTER_A_FAILURE = 1000  # that do not try to make room, since each try would write a run


class LongKeyError(MemoryBudgetError):
    """Which dropping rows would not help."""


class Admission:
    """A policy counts entries and the budget counts bytes, so the policy's capacity is an estimate
    of the rows that fit, kept up to date. Rows are evicted when bytes run out, or past `hot_rows`.
    """

    def __init__(
        self,
        tiers: Tiers,
        row_keys: RowKeys,
        meter: Meter,
        budget: int,
        make_policy: PolicyFactory,
        hot_rows: int,
    ) -> None:
        self.tiers = tiers
        self.meter = meter
        self.make_policy = make_policy
        self.hot_rows = hot_rows
        self.warm_share = limits.tuning.warm_share
        self.pressed = False  # whether the bytes have ever run out
        self.overrules_policy = False  # admit even what it would decline
        self.undo_meter = Meter()
        self.reads_to_skip = self.weighed_at = self.hits_before = 0
        self.recorder: Recorder | None = None
        self.row_keys = row_keys
        self.set_budget(budget)
        guess = budget // GUESSED_ROW_COST if tiers.moves_rows else UNBOUNDED
        self.residency = Residency(make_policy, hot_rows or guess, Meter(meter), None, False)

    def set_budget(self, budget: int) -> int:
        self.budget = budget
        self.buffers = min(budget >> 3, 1 << 17)
        self.tiers.most_holes = budget >> 6
        self.limit = budget - self.buffers - self.tiers.most_holes - 2 * limits.tuning.block_size
        self.warm_limit = self.until_retune = 0
        return self.tiers.cold.set_budget(budget)

    def used(self) -> int:
        holes = self.tiers.hot.holes + self.tiers.warm.arena.holes
        return self.meter.bytes - holes + self.counted_undo(0)

    def counted_undo(self, more: int) -> int:
        return max(0, self.undo_meter.bytes + more - UNCOUNTED_UNDO)

    def has_room(self, need: int) -> bool:
        return self.used() + need <= self.limit

    def policy_bytes(self) -> int:
        return self.residency.entries.meter.bytes + self.tiers.addresses.size

    def fixed_bytes(self) -> int:
        """What no eviction can free: the tables, the cold tier's share and the undo list."""
        tiers, cold = self.tiers, self.tiers.cold
        rows = tiers.hot.meter.bytes + tiers.warm.arena.meter.bytes + self.policy_bytes()
        rows += tiers.index_meter.bytes + tiers.born.used()
        if cold.has_disk:
            rows += max(0, cold.buffer.used() - cold.buffer_size)
        return self.meter.bytes - rows + self.counted_undo(0)

    def budget_error(self, need: int) -> MemoryBudgetError:
        if self.tiers.spills:
            kept, what = self.fixed_bytes() * 3 // 2, "the tables' definitions and the buffers"
        else:
            kept, what = (
                self.used(),
                (
                    "the rows, which this overflow mode never spills, their indexes and any open "
                    "transaction's undo list"
                ),
            )
        needed = max(kept + need, self.limit) * 16 // 15 + (1 << 17)
        needed = max(needed, self.budget * 9 // 8)  # which also shows once it is rounded
        return MemoryBudgetError(
            f"{what} need a memory budget of at least {format_size(needed)}, "
            f"and it is {format_size(self.budget)}"
        )

    def require_budget_for_key(self, size: int) -> int:
        """For a new key that is long."""
        cold, kind = self.tiers.cold, "with a path" if self.tiers.is_durable else "temporary"
        needed = (size - limits.LONG_KEY) * limits.BUDGET_PER_KEY_BYTE[kind]
        if cold.long_edges > limits.FEW_LONG_KEYS and needed > self.budget:
            raise LongKeyError(
                f"more than a few keys of {format_size(size)} need a memory budget of at least "
                f"{format_size(needed + (needed >> 4))}, and it is {format_size(self.budget)}; "
                "raise it, or store a digest of each key"
            )
        return 0

    def seek(self, space: Space) -> bool:
        """Look up the key in the cursor. If it is there, `cursor.row` is its row."""
        cursor = self.tiers.cursor
        cursor.draft.use_key(cursor.key)
        if self.tiers.find_resident(space, cursor.draft):
            self.residency.entries.expect(cursor.slot)
            return True
        self.residency.entries.expect_key(cursor.draft.hash)
        return self.tiers.find_cold(space, cursor.draft)

    def read(self, space: Space) -> int:
        """Count a read of the found row, which is not hot. If room cannot be made, it stays so."""
        self.tick()
        if self.reads_to_skip:
            self.reads_to_skip -= 1
            space.counters.misses += 1
            return 0
        row = self.tiers.whole_row()
        try:
            slot = self.miss(space, row, False, space.index.growth(row.fingerprint))
        except StorageError:
            self.reads_to_skip = READS_AFTER_A_FAILURE
            return 0
        if slot:
            self.tiers.promote(space, slot)
            self.tiers.tidy()
        return 0

    def write(self, space: Space, record: Record, overhead: int) -> int:
        """Count a write and make room for it; return the row's slot, or 0 if it will not be hot.

        `overhead` is the memory that it needs in any tier.
        """
        self.tick()
        self.reads_to_skip = 0
        slot = self.tiers.slot_of(self.tiers.cursor.location)
        if slot:
            self.residency.hit(slot, True)
            space.counters.hits += 1
            need = overhead + self.tiers.growth(record)
            if need == 0 or (self.used() + need <= self.limit and self.may_be_hot(record)):
                return slot
            self.residency.pin(slot)
            try:
                if self.may_be_hot(record) and self.make_room(need):
                    return slot
                overhead += 0 if self.tiers.spills else self.tiers.growth(record)
                if overhead and not self.make_room(overhead):
                    raise self.budget_error(overhead)
            finally:
                self.residency.unpin(slot)
            self.unseat(space)
            return 0
        cell = space.index.growth(record.fingerprint)
        slot = self.miss(space, record, True, overhead + cell)
        if slot == 0:
            overhead += 0 if self.tiers.spills else self.tiers.growth(record) + cell
            if not self.make_room(overhead) and overhead:
                raise self.budget_error(overhead)
        return slot

    def miss(self, space: Space, record: Record, write: bool, overhead: int) -> int:
        residency = self.residency
        space.counters.misses += 1
        space.counters.warm_hits += self.tiers.is_resident(self.tiers.cursor.location)
        try:
            wanted = residency.begin_miss(record.hash, write) or self.overrules_policy
            slot = residency.entries.incoming
            space.counters.ghost_hits += residency.entries.is_ghost(slot)
            if slot >= self.tiers.addresses.length():
                self.tiers.addresses.set_length(slot + 64)
            if wanted and self.may_be_hot(record):
                while self.hot_rows and residency.resident >= self.hot_rows:
                    self.evict()
                if self.make_room(overhead + self.tiers.growth(record)):
                    residency.admit(write)
                    space.resident += 1
                    return slot
            self.tiers.addresses.set(slot, space.number)
            residency.decline(write)
        except BaseException:
            residency.abandon_miss()
            raise
        return 0

    def may_be_hot(self, record: Record) -> bool:
        """One row may not push out more than a quarter of the others."""
        return not self.tiers.moves_rows or 4 * record.size() <= self.limit - self.fixed_bytes()

    def keeps_hot(self, space: Space, record: Record) -> bool:
        """Whether the found row is hot, and may stay so when a rollback makes it this record."""
        if not self.tiers.slot_of(self.tiers.cursor.location):
            return False
        if (
            not record.is_large()
            and self.may_be_hot(record)
            and (self.tiers.spills or self.used() + self.tiers.growth(record) <= self.limit)
        ):
            return True
        self.unseat(space)
        return False

    def forget(self, space: Space, record: Record) -> int:
        """Take the found row, which is about to be deleted, away from the policy."""
        if self.tiers.slot_of(self.tiers.cursor.location):
            return self.unseat(space)
        return self.residency.delete(record.hash)

    def record(self, op: str, space: Space, row: Record) -> int:
        """Add an access to the log, if one is kept. A table's row must be whole."""
        if self.recorder is not None:
            self.recorder.note(op, space.name, key_to_text(self.row_keys.key_of(space, row)))
        return 0

    def record_found(self, op: str, space: Space) -> int:
        if self.recorder is not None:
            tiers = self.tiers
            self.record(op, space, tiers.cursor.row if space.schema is None else tiers.whole_row())
        return 0

    def drain_recorder(self) -> int:
        if self.recorder is not None:
            self.recorder.drain()
        return 0

    def settle(self) -> int:
        """Get back under the budget, as far as the disk allows, after a step that cannot wait."""
        self.tiers.cursor.location = 0
        if self.used() > self.limit:
            with suppress(StorageError):
                self.make_room(0)
        return self.tiers.tidy()

    def settle_quietly(self) -> int:
        """What was done stands, even if the policy fails now."""
        if not self.has_room(0):
            with suppress(Exception):
                self.settle()
        return self.tiers.tidy()

    def unseat(self, space: Space) -> int:
        """Free the found row's slot. The row stays in the arena for the caller to deal with."""
        slot = self.tiers.slot_of(self.tiers.cursor.location)
        self.tiers.hot.set_slot(self.tiers.cursor.location & ADDRESS_MASK, 0)
        space.resident -= 1
        return self.residency.remove(slot)

    def cancel_write(self, space: Space, slot: int) -> int:
        """Undo `write` or `forget` for a change that did not happen."""
        tiers = self.tiers
        if tiers.slot_of(tiers.cursor.location):
            return 0
        if tiers.is_in_arena(tiers.cursor.location):
            tiers.cool(tiers.cursor.location & ADDRESS_MASK, True)
        if slot:
            space.resident -= 1
            self.residency.remove(slot)
        return 0

    def make_room(self, need: int) -> bool:
        """Free memory until `need` more bytes fit, and tell whether they do."""
        if self.is_warm_over():
            with suppress(MaxDiskError):  # warm rows may then take more than their share
                while self.is_warm_over():
                    self.tiers.empty_oldest_block()
        if self.used() + need > self.limit:
            self.pressed = True
            if self.fixed_bytes() + need > self.limit:
                return False
            while self.used() + need > self.limit and self.free_some():
                self.tiers.tidy()
                if self.residency.evictions & 0xFFF == 0:
                    check_signals()
        self.tiers.tidy()
        return self.used() + need <= self.limit

    def is_warm_over(self) -> bool:
        warm = self.tiers.warm
        return (
            self.tiers.spills
            and warm.rows > 0
            and (warm.arena.meter.bytes - warm.arena.holes > self.warm_limit or warm.has_unpaid())
        )

    def free_some(self) -> bool:
        cold = self.tiers.cold
        if cold.has_disk and cold.buffer.used() > cold.buffer_size:
            cold.require_space(0)
            cold.engage()
            cold.make_way()
            return True
        return (self.tiers.moves_rows and self.move_some()) or self.shed_some()

    def shed_some(self) -> bool:
        """As a last resort, give up what only makes the store faster."""
        tiers, cold, before = self.tiers, self.tiers.cold, self.used()
        if tiers.born.count:
            for space in tiers.spaces.values():
                tiers.drop_order(space)
        elif cold.has_disk and cold.buffer.count and not cold.reserves:
            cold.flush()
        if self.used() >= before:
            cold.share_memory(0)
        return self.used() < before

    def move_some(self) -> bool:
        tiers = self.tiers
        if self.is_warm_over() or (not tiers.spills and 3 * tiers.warm.dead_rows > tiers.warm.rows):
            return tiers.empty_oldest_block()
        if self.evict():
            return True
        # As a last resort even a little dead space is worth repacking for, but not every scrap.
        return (
            tiers.spills or 32 * tiers.warm.dead_rows > tiers.warm.rows
        ) and tiers.empty_oldest_block()

    def evict(self) -> bool:
        """Cool what the policy proposes, and tell whether there was anything."""
        residency = self.residency
        count = residency.propose()
        # Only the row that is being written can be pinned.
        if count == 0 and residency.resident > residency.entries.pins(
            self.tiers.slot_of(self.tiers.cursor.location)
        ):
            residency.faulted = True
            raise Error(f"{residency.policy.describe()} proposed no victim, though there is one")
        for index in range(count):
            slot = residency.proposed(index)
            if not residency.entries.is_resident(slot):
                continue
            space = self.tiers.cool(self.tiers.addresses.get(slot), False)
            self.expect_victims_after(slot, space)
            space.resident -= 1
            space.counters.evictions += 1
            self.tiers.addresses.set(slot, space.number)  # a ghost has no address
            try:
                residency.evict(slot)
            except BaseException:
                residency.remove(slot)
                raise
            self.expect_ghost_before(slot)
        self.until_retune -= count
        return count > 0

    def expect_victims_after(self, slot: int, space: Space) -> int:
        """Most policies take their next victims from the same list. Each of the next three is
        fetched one step further: its slot, then its row, then that row's cell in the index.

        A resident slot has its address, since nothing evicts between an admission and its `place`.
        """
        tiers, entries = self.tiers, self.residency.entries
        if not entries.lists.list_of(slot):
            return 0
        first = entries.lists.newer(slot)
        second = entries.lists.newer(first)
        third = entries.lists.newer(second)
        entries.expect(third)
        tiers.addresses.expect(third)
        if entries.is_resident(second):
            tiers.hot.expect(tiers.addresses.get(second))
            entries.expect_key(entries.key(second))
        if entries.is_resident(first):
            tiers.hot.view(tiers.addresses.get(first), tiers.other)
            owner = space if tiers.other.space == space.number else tiers.spaces[tiers.other.space]
            owner.index.expect(entries.key(first) >> 32)
        return 0

    def expect_ghost_before(self, slot: int) -> None:
        """The oldest in a new ghost's list is usually the next to be forgotten."""
        entries = self.residency.entries
        if entries.lists.list_of(slot):
            oldest = entries.lists.oldest(entries.lists.list_of(slot))
            entries.expect_key(entries.key(oldest))
            entries.expect(entries.lists.newer(oldest))

    def tick(self) -> int:
        self.until_retune -= 1
        return self.retune() if self.until_retune < 0 else 0

    def retune(self) -> int:
        """Fit the policy's capacity and the warm tier's share to the memory that there is now."""
        resident, entries = self.residency.resident, self.residency.entries
        self.until_retune = 16 + (resident >> 6)
        hits, accesses = self.residency.hits, self.residency.hits + self.residency.misses
        if not 0 <= accesses - self.weighed_at < WEIGHING_INTERVAL:
            self.tiers.cold.note_hits(max(0, hits - self.hits_before))
            self.weighed_at, self.hits_before = accesses, hits
        self.warm_limit = int(max(0, self.limit - self.fixed_bytes()) * self.warm_share)
        if (self.hot_rows and not self.pressed) or not self.tiers.moves_rows:
            return 0
        spare = self.policy_bytes() * (entries.end - entries.count) // entries.end
        cost = GUESSED_ROW_COST
        if resident:
            rows = resident + self.tiers.warm.rows
            row_bytes = self.tiers.hot.meter.bytes - self.tiers.hot.holes
            row_bytes += self.tiers.index_meter.bytes // rows * resident
            cost = (row_bytes + self.policy_bytes() - spare) // resident + 1
        capacity = max(1, resident + max(0, self.limit - self.used()) // cost)
        capacity = min(capacity, self.hot_rows or UNBOUNDED)
        if (
            32 * max(capacity - self.residency.capacity, self.residency.capacity - capacity)
            > self.residency.capacity
        ):
            self.residency.resize(capacity)
        if 2 * entries.count + 256 < entries.end and 32 * spare > self.budget:
            self.rebuild_policy()
        return 0

    def rebuild_policy(self) -> int:
        """Start a new policy on the hot rows, oldest first: the only way to give back its slots."""
        tiers, entries = self.tiers, self.residency.entries
        fresh = Residency(self.make_policy, self.residency.capacity, Meter(self.meter), None, False)
        order = Ints(self.meter)  # each row's address, doubled, plus one if it is dirty
        for name in range(1, 16):
            slot = entries.lists.oldest(name)
            while slot:
                if entries.is_resident(slot):
                    order.push(tiers.addresses.get(slot) << 1 | entries.is_dirty(slot))
                slot = entries.lists.newer(slot)
        for slot in range(entries.end):
            if entries.is_resident(slot) and not entries.lists.list_of(slot):
                order.push(tiers.addresses.get(slot) << 1 | entries.is_dirty(slot))
        # The old one goes first, so that the two are never in memory together.
        self.residency, entries = fresh, fresh.entries
        tiers.addresses = Ints(self.meter)
        tiers.addresses.set_length(entries.end + order.length())
        for index in range(order.length()):
            address = order.get(index) >> 1
            tiers.hot.view(address, tiers.other)
            tiers.hash(tiers.other)
            slot = entries.create(tiers.other.hash)
            entries.set_dirty(slot, order.get(index) & 1 != 0)
            entries.make_resident(slot)
            tiers.addresses.set(slot, address)
            tiers.hot.set_slot(address, slot)
        fresh.resident = order.length()
        order.set_length(0)
        return fresh.start_policy()

    def resize(self, budget: int) -> int:
        """Change the budget. If what must stay does not fit, the old one stands."""
        old_budget = self.budget
        self.tiers.cursor.location = 0
        try:
            self.set_budget(budget)
            if self.fixed_bytes() > self.limit:
                raise self.budget_error(0)
            # In steps, or the policy's slots, which shrink last, would crowd out every row.
            step = max(budget, min(old_budget, 2 * self.used()))
            while True:
                check_signals()
                step = max(budget, step - (step >> 2))
                self.set_budget(step)
                self.retune()
                if not self.make_room(0):
                    self.retune()
                    if not self.make_room(0):
                        self.set_budget(budget)
                        raise self.budget_error(0)
                if step == budget:
                    return self.retune()
        except BaseException:
            self.set_budget(old_budget)
            raise

    def ghosts_of(self, space: Space) -> int:
        count = 0
        for slot in range(self.residency.entries.end):
            if self.residency.entries.is_ghost(slot):
                count += self.tiers.addresses.get(slot) == space.number
        return count
