"""`when_full="drop"`: makes room by deleting the mapping's rows that were used longest ago.

Each row carries a *stamp* of its last use, so the order holds across processes and reopenings. A
read renews it only when it is stale, since that is a write. Disk comes back through a merge of all
the runs, so rows go a good share at a time, and finding them by a scan costs no more than that.
"""

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

from sealmem.disk.part import MaxDiskError
from sealmem.errors import LockedError, MemoryBudgetError, StorageError
from sealmem.gate import check_signals
from sealmem.store.engine import Engine
from sealmem.store.expiry import remove_expired
from sealmem.store.runs.ranges import Range

SHARE = 12  # a twelfth of the mapping goes at a time
SAMPLES = 2048
STALE_SHARE = 8  # a stamp is stale once it is an eighth as old as the oldest that is kept
clock = time.time_ns


def stamp_for(engine: Engine) -> int:
    return clock() if engine.drops else 0


def note_use(engine: Engine, stamp: int) -> int:
    """After a read of the row whose key is still in the cursor. It never fails, or waits."""
    now = clock()
    engine.earliest_stamp = min(engine.earliest_stamp or now, stamp or now)
    oldest = engine.spaces.catalog.horizon or engine.earliest_stamp
    if now - stamp > (now - oldest) // STALE_SHARE and not engine.refuses_writes:
        key = engine.cursor.draft.key_bytes()
        with suppress(LockedError, MemoryBudgetError, StorageError):
            engine.take_turn(False)
            engine.cursor.key.clear()
            engine.cursor.key.add_bytes(key)
            space = engine.spaces.mapping
            if key.startswith(space.low) and engine.seek(space):
                engine.annotate(space, engine.cursor.row.deadline(), now)
    return 0


def make_room(engine: Engine, error: BaseException) -> bool:
    """After the draft could not be written: drop rows if that may help, and tell if any went.

    Inside a transaction it cannot, since a rollback would need them back.
    """
    frees_disk, size = isinstance(error, MaxDiskError), engine.cursor.draft.size()
    if (
        not engine.drops
        or engine.savepoints
        or not (frees_disk or isinstance(error, MemoryBudgetError))
    ):
        return False
    most = engine.cold.max_disk * 7 // 8 if frees_disk else engine.admission.limit
    return size < most and Drop(engine, frees_disk).run(size)


def keep_headroom(engine: Engine) -> int:
    """Before a transaction, make sure of a sixteenth of the limit for it."""
    disk, memory = engine.cold.max_disk >> 4, engine.admission.budget >> 4
    with suppress(StorageError):
        if disk and not engine.upkeep.has_disk_for(disk, 8):
            Drop(engine, True).run(disk)
        if not engine.tiers.spills and not engine.admission.make_room(memory):
            Drop(engine, False).run(memory)
    return 0


class Drop:
    def __init__(self, engine: Engine, frees_disk: bool) -> None:
        self.engine, self.frees_disk, self.spares_hot = engine, frees_disk, True
        self.space = self.engine.spaces.mapping

    def run(self, need: int) -> bool:
        engine, space, journal = self.engine, self.space, self.engine.journal
        before, target = space.weight, max(space.weight // SHARE, need + need // 8)
        syncs, engine.is_dropping = journal is not None and journal.syncs, True
        try:
            if journal is not None:  # the write that follows will sync for them all
                journal.syncs = False
            with suppress(MaxDiskError):
                remove_expired(engine, -1)
            target -= before - space.weight
            if target > 0:
                horizon, total = self.choose(target)
                if 2 * total < target:  # hot rows go only if the limit leaves room for nothing else
                    self.spares_hot = False
                    horizon, total = self.choose(target)
                self.delete_up_to(horizon, 2 * target)
                self.note_horizon(horizon)
            if self.frees_disk and space.weight < before:
                self.reclaim()
        finally:
            engine.is_dropping = False
            if journal is not None:
                journal.syncs = syncs
        return space.weight < before

    def next_candidate(self, keys: Range) -> bool:
        engine = self.engine
        while engine.births.step(self.space, keys):
            check_signals()
            is_resident = engine.tiers.find_in(self.space, keys)
            is_hot = engine.tiers.slot_of(engine.cursor.location) != 0
            if (is_resident or self.frees_disk) and not (is_hot and self.spares_hot):
                return True
        return False

    def choose(self, target: int) -> tuple[int, int]:
        """The stamp up to which about that weight lies, and the weight of all the candidates."""
        space, row = self.space, self.engine.cursor.row
        keys = Range(self.engine.cold, space, space.low, space.high, False)
        # A sample for each so many bytes, so that heavy rows count for as much as they weigh.
        stride, seen, total = space.weight // SAMPLES + 1, 0, 0
        samples: list[tuple[int, int]] = []
        while self.next_candidate(keys):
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
        engine, space = self.engine, self.space
        keys = Range(engine.cold, space, space.low, space.high, False)
        while most > 0 and self.next_candidate(keys):
            if engine.cursor.row.stamp() <= horizon:
                weight = engine.cursor.row.weight()
                try:
                    engine.delete(space)
                except MaxDiskError:  # the tombstones have used up what was kept for them
                    self.reclaim()
                    engine.seek(space)
                    engine.delete(space)
                most -= weight
                engine.dropped += 1
        return 0

    def note_horizon(self, horizon: int) -> None:
        spaces, journal = self.engine.spaces, self.engine.journal
        catalog = replace(spaces.catalog, horizon=horizon)
        if journal is not None:
            journal.commit(catalog.encode())
        spaces.use(catalog, [catalog.mapping_space])

    def reclaim(self) -> int:
        return self.engine.with_files(partial(self.engine.upkeep.reclaim, False))
