"""`when_full="drop"`: makes room by deleting the mapping's rows that were used longest ago.

Each row carries a *stamp* of its last use, so the order holds across processes and reopenings. A
read renews it only when it is stale, since that is a write. Disk comes back through a merge of all
the runs, so rows go a good share at a time, and finding them by a scan costs no more than that.
"""

import time
from contextlib import suppress
from dataclasses import replace

from sealmem.disk.part import MaxDiskError
from sealmem.disk.record import Record
from sealmem.errors import LockedError, MemoryBudgetError, StorageError
from sealmem.gate import check_signals
from sealmem.store.engine import Engine
from sealmem.store.expiry import remove_expired, tend_expired
from sealmem.store.resident.tiers import Residents
from sealmem.store.runs.ranges import Range

SHARE = 12  # a twelfth of the store goes at a time
SAMPLES = 2048
STALE_SHARE = 8  # a stamp is stale once it is an eighth as old as the oldest that is kept
BATCH_BYTES, KEY_COST = 256 << 10, 64
FEWEST_TO_DROP_EARLY = 256
LATEST = (1 << 63) - 1
clock = time.time_ns


def stamp_for(engine: Engine) -> int:
    """Never from before the open transaction, even if the clock is set back."""
    headroom = headroom_of(engine)
    return 0 if headroom is None else max(clock(), headroom.began)


def headroom_of(engine: Engine) -> "Headroom | None":
    return engine.before_transaction  # type: ignore[return-value]


def note_use(engine: Engine, stamp: int) -> int:
    """After a read of the row whose key is still in the cursor. It never fails, or waits."""
    headroom, now = headroom_of(engine), stamp_for(engine)
    engine.earliest_stamp = min(engine.earliest_stamp or now, stamp or now)
    oldest = engine.spaces.catalog.horizon or engine.earliest_stamp
    if headroom is None or now - stamp <= max(0, now - oldest) // STALE_SHARE:
        return 0
    if not engine.may_write_unasked():
        return 0
    key, was_unchanged = engine.cursor.draft.key_bytes(), headroom.is_unchanged(engine)
    with suppress(LockedError, MemoryBudgetError, StorageError):
        engine.take_turn(False)
        engine.writer.stamp(engine.spaces.mapping, key, now)
    return headroom.take_as_unchanged(engine) if was_unchanged else 0


def before_write(engine: Engine) -> int:
    """Where nothing spills, the last bytes of the budget are won by giving up every hot row and
    every buffer, which makes each write a hundred times slower. So drop a little before that.
    """
    tiers, limit, space = engine.tiers, engine.admission.limit, engine.spaces.mapping
    if (
        not (tiers.spills or engine.savepoints or engine.admission.has_room(limit >> 6))
        and (not tiers.moves_rows or tiers.hot.meter.bytes - tiers.hot.holes < limit >> 5)
        and space.in_arena + space.in_warm >= FEWEST_TO_DROP_EARLY
        and space.weight > limit >> 5
    ):
        with suppress(StorageError):
            Drop(engine, False).run(0)
    return 0


def after_write(engine: Engine) -> int:
    headroom = headroom_of(engine)
    if headroom is not None and engine.savepoints:
        headroom.written += engine.cursor.key.length + engine.cursor.value.length
    return 0


def make_room(engine: Engine, error: BaseException) -> bool:
    """After the draft could not be written: drop rows if that may help, and tell if any went."""
    headroom, frees_disk = headroom_of(engine), isinstance(error, MaxDiskError)
    frees_memory = type(error) is MemoryBudgetError and not engine.tiers.spills
    if headroom is None or not (frees_disk or frees_memory):
        return False
    draft, quota = engine.cursor.draft, engine.quota
    size = quota.cost_of(draft) if frees_disk else draft.size()
    if not (quota.could_hold(size) if frees_disk else size < engine.admission.limit):
        return False
    if frees_disk:
        size = quota.lacking(size)
    drop = Drop(engine, frees_disk)
    return headroom.drop_inside(engine, drop, size) if engine.savepoints else drop.run(size)


class Headroom:
    """Room for transactions. A rollback needs the files as they were, so none can be freed under a
    transaction's changes. Room is made before it begins: as much as recent ones took, and twice as
    much after one that ran out.
    """

    def __init__(self) -> None:
        self.sixteenths = self.next_sixteenths = 1  # of the limit
        self.began = self.written = self.largest = 0
        self.weights = 0, 0
        self.catalog: object = None

    def __call__(self, engine: Engine) -> None:
        self.prepare(engine)

    def prepare(self, engine: Engine) -> int:
        self.sixteenths, self.next_sixteenths = self.next_sixteenths, 1
        self.largest, self.written = max(self.written, self.largest - (self.largest >> 8)), 0
        disk, memory = self.share_of(engine.cold.max_disk), self.share_of(engine.admission.limit)
        tend_expired(engine)
        before_write(engine)
        with suppress(StorageError):
            while disk and not engine.quota.has_room(disk):
                if not (engine.quota.make_ample_room() or Drop(engine, True).run(0)):
                    break
            is_bound_by_memory = engine.cold.has_disk and not engine.tiers.spills
            if is_bound_by_memory and not engine.admission.make_room(memory):
                Drop(engine, False).run(memory)
        self.began = clock()
        return self.take_as_unchanged(engine)

    def share_of(self, limit: int) -> int:
        return max((limit >> 4) * self.sixteenths, min(self.largest * 5 // 4, limit >> 2))

    def is_unchanged(self, engine: Engine) -> bool:
        """Whether a transaction is open, and has done nothing that would be missed."""
        return (
            len(engine.savepoints) > 0
            and self.weights == (engine.cold.killed, engine.cold.live)  # any change raises one
            and self.catalog is engine.spaces.catalog
        )

    def take_as_unchanged(self, engine: Engine) -> int:
        self.weights, self.catalog = (engine.cold.killed, engine.cold.live), engine.spaces.catalog
        return 0

    def is_worth_retrying(self, engine: Engine) -> bool:
        """Whether the last transaction ran out of room, and the next would get more."""
        return self.next_sixteenths > self.sixteenths and not engine.savepoints

    def drop_inside(self, engine: Engine, drop: "Drop", need: int) -> bool:
        if not engine.cold.has_disk:
            return self.drop_untouched(engine, drop, need)
        if self.is_unchanged(engine):
            return self.drop_before(engine, drop, need)
        if engine.spaces.mapping.rows:
            self.next_sixteenths = min(2 * self.sixteenths, 16)
        return False

    def drop_untouched(self, engine: Engine, drop: "Drop", need: int) -> bool:
        """Without files, the rows that the transaction has not used can go for good."""
        drop.latest, engine.transactions.notes_undo = self.began - 1, False
        try:
            return drop.run(need)
        finally:
            engine.transactions.choose_notes()

    def drop_before(self, engine: Engine, drop: "Drop", need: int) -> bool:
        """Begin the transaction anew, after the drop. It keeps the lock and the turn meanwhile."""
        savepoints = engine.savepoints.copy()
        engine.roll_back(savepoints[0])
        try:
            while engine.savepoints:
                engine.transactions.pop()
            return drop.run(need) or (drop.frees_disk and engine.quota.make_last_room(False))
        finally:
            for savepoint in savepoints[len(engine.savepoints) :]:
                savepoint.runs = None
                engine.transactions.push(savepoint)
            self.take_as_unchanged(engine)


class Drop:
    def __init__(self, engine: Engine, frees_disk: bool) -> None:
        self.engine, self.frees_disk, self.spares_hot = engine, frees_disk, True
        self.space = self.engine.spaces.mapping
        self.latest = LATEST  # rows with a later stamp are spared

    def run(self, need: int) -> bool:
        """The write that follows will sync for them all."""
        engine, space = self.engine, self.space
        before, target = space.weight, max(engine.cold.live // SHARE, need + need // 8)
        with suppress(MaxDiskError):
            remove_expired(engine, 0 if engine.savepoints else -1)
        target -= before - space.weight
        if target > 0:
            horizon, total = self.choose(target)
            if 2 * total < target:  # hot rows go only if the limit leaves room for nothing else
                self.spares_hot = False
                horizon, total = self.choose(target)
            self.delete_up_to(horizon, 2 * target)
            self.note_horizon(horizon)
        if self.frees_disk and space.weight < before:
            with suppress(MaxDiskError):  # the next round will leave it less to do
                engine.quota.reclaim(False)
        return space.weight < before

    def rewind(self) -> int:
        """Only resident rows take memory, and those are visited far quicker as they lie."""
        space = self.space
        if self.frees_disk:
            self.keys = Range(self.engine.cold, space, space.low, space.high, False)
        else:
            self.residents = Residents(self.engine.tiers)
        return 0

    def next_candidate(self) -> Record | None:
        engine, tiers = self.engine, self.engine.tiers
        while (
            self.residents.step()
            if not self.frees_disk
            else engine.births.step(self.space, self.keys)
        ):
            if self.frees_disk:
                check_signals()
                tiers.find_in(self.space, self.keys)
                row, location = engine.cursor.row, engine.cursor.location
            else:
                row, location = self.residents.row, self.residents.location
            is_spared = (self.spares_hot and tiers.slot_of(location)) or row.stamp() > self.latest
            if row.space == self.space.number and not is_spared:
                return row
        return None

    def choose(self, target: int) -> tuple[int, int]:
        """The stamp up to which about that weight lies, and the weight of all the candidates."""
        # A sample for each so many bytes, so that heavy rows count for as much as they weigh.
        stride, seen, total = self.space.weight // SAMPLES + 1, 0, 0
        samples: list[tuple[int, int]] = []
        self.rewind()
        while (row := self.next_candidate()) is not None:
            total += row.weight()
            if total - seen >= stride or not samples:
                samples.append((row.stamp(), total - seen))
                seen = total
        horizon = 0
        for horizon, weight in sorted(samples):  # noqa: B007
            target -= weight
            if target <= 0:
                break
        return horizon, total

    def delete_up_to(self, horizon: int, most: int) -> int:
        """In batches, since a delete may move the rows that a sweep has yet to visit."""
        room = 0
        self.rewind()
        while most > 0 and room <= 0:
            batch, room = [], BATCH_BYTES + (self.engine.admission.budget >> 5)
            while most > 0 and room > 0 and (row := self.next_candidate()) is not None:
                if row.stamp() <= horizon:
                    batch.append(row.key_bytes())
                    most -= row.weight()
                    room -= row.key_size + KEY_COST
            for key in batch:
                self.delete(key)
            if not self.frees_disk:
                self.rewind()
        return 0

    def delete(self, key: bytes) -> int:
        check_signals()
        self.engine.dropped += self.engine.writer.delete(self.space, key, False)
        return 0

    def note_horizon(self, horizon: int) -> None:
        spaces, journal = self.engine.spaces, self.engine.journal
        catalog = replace(spaces.catalog, horizon=horizon)
        if journal is not None:
            journal.commit(catalog.encode(), False)
        spaces.use(catalog, [catalog.mapping_space])
