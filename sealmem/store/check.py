"""The invariants of a store, and the code that verifies them."""

from itertools import pairwise

from sealmem.disk.frame import Frame
from sealmem.disk.part import FrameReader
from sealmem.disk.record import Record
from sealmem.errors import CorruptionError
from sealmem.gate import check_signals
from sealmem.store.engine import Engine
from sealmem.store.resident.tiers import Residents
from sealmem.store.runs.key_space import KeySpace
from sealmem.store.runs.ranges import Range
from sealmem.store.runs.reader import MergedRuns
from sealmem.store.runs.run_file import Run, RunFile
from sealmem.store.space import Space

INVARIANTS = {
    1: "looking up a row's key leads to that row, and to no other",
    2: "the counts of rows in each tier are right",
    3: "the policy holds exactly the hot rows resident, and no more than hot_rows of them",
    4: "a resident row's state tells what the cold tier has under its key",
    5: "a run is in key order, and each of its files is as the manifest describes it",
    6: "the weight of a space is that of its rows",
    7: "an ordered index has one entry for each row",
}


def require(condition: bool, invariant: int) -> int:
    if not condition:
        raise CorruptionError(f"invariant {invariant} is broken: {INVARIANTS[invariant]}")
    return 0


class Tally:
    """`keys` sums the hashes of an index's entries; `keys_wanted`, of those its rows call for."""

    rows: int
    weight: int
    in_arena: int
    in_warm: int
    resident: int
    saved_before: int
    keys: int
    keys_wanted: int


class Checker:
    """Reads every row and every frame. This is no access, and moves nothing."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.tiers, self.cold = engine, engine.tiers, engine.tiers.cold
        self.tallies: dict[int, Tally] = {number: Tally() for number in self.cold.spaces}
        self.found, self.frame = Record(), Frame()

    def run(self) -> int:
        for run in self.cold.runs:
            for left, right in pairwise(run.files):
                require(left.last < right.first, 5)
            for file in run.files:
                FrameReader(file.part).verify_from(0)
                self.check_file(file)
        self.check_resident()
        for space in self.cold.spaces.values():
            space.gaps.clear()
            try:
                self.check_cold(space)
            finally:  # those that it found took no account of newborn rows
                space.gaps.clear()
        live = resident = warm = 0
        for space in self.cold.spaces.values():
            tally = self.tallies[space.number]
            require(tally.rows == space.rows, 7 if space.is_index else 2)
            require(tally.weight == space.weight, 6)
            live += space.weight
        for rows in self.tiers.spaces.values():
            tally = self.tallies[rows.number]
            require((tally.in_arena, tally.in_warm) == (rows.in_arena, rows.in_warm), 2)
            require(rows.index.count == rows.in_arena + rows.in_warm, 2)
            require(tally.resident == rows.resident, 3)
            require(tally.saved_before == 0, 4)
            resident, warm = resident + rows.resident, warm + rows.in_warm
            if rows.dropped:  # a rollback leaves a new index as it is, to be dropped whole
                continue
            for space in [rows.expiry] if rows.expiry is not None else rows.ordered.values():
                tally = self.tallies[space.number]
                require(tally.keys == tally.keys_wanted, 7)
        require(live == self.cold.live, 6)
        require(warm == self.tiers.warm.rows, 2)
        require(resident == self.engine.admission.residency.resident, 3)
        return require(resident <= (self.engine.admission.hot_rows or resident), 3)

    def check_file(self, file: RunFile) -> int:
        cold, runs = self.cold, [Run([file])]
        source = MergedRuns(runs)
        previous, weight = b"", 0
        source.seek()
        while source.current is not None:
            row = source.current.row
            key = row.key_bytes()
            require(previous < key if previous else key == file.first, 5)
            previous, weight = key, weight + (row.weight() or row.key_size + 3)
            space = cold.spaces.get(row.space)
            if space is not None and not space.is_index:
                self.tiers.hash(row)
                cold.search.begin(runs, row)
                require(cold.search.finish(runs, row, self.found, self.frame), 1)
            source.advance()
        return require(previous == file.last and weight == file.weight, 5)

    def check_resident(self) -> int:
        tiers, entries = self.tiers, self.engine.admission.residency.entries
        residents = Residents(tiers)
        while residents.step():
            location, space = residents.location, tiers.space_of(residents.row)
            tally, slot = self.tallies[space.number], tiers.slot_of(location)
            require(
                tiers.find_resident(space, residents.row) and tiers.cursor.location == location, 1
            )
            self.check_row(space, residents.row)
            tally.in_arena += tiers.is_in_arena(location)
            tally.in_warm += tiers.is_in_warm(location)
            tally.saved_before += not tiers.is_born(location)
            if slot:
                tally.resident += 1
                require(entries.is_slot(slot) and entries.is_resident(slot), 3)
                require(entries.key(slot) == residents.row.hash and not entries.pins(slot), 3)
                require(tiers.addresses.get(slot) == location & 0x0FFF_FFFF_FFFF_FFFF, 3)
        return 0

    def check_cold(self, space: KeySpace) -> int:
        tiers, cursor, tally = self.tiers, self.tiers.cursor, self.tallies[space.number]
        keys = Range(self.cold, space, space.low, space.high, False)
        while keys.step(None, None):
            if not isinstance(space, Space):
                tiers.hash(keys.row)
                tally.keys += keys.row.hash
                tally.rows += 1
                tally.weight += keys.row.weight()
            elif not tiers.find_in(space, keys):
                self.check_row(space, tiers.whole_row())
            else:
                tally.saved_before -= 1
                require(not tiers.is_born(cursor.location), 4)
                saved = keys.row
                if saved.is_large():
                    self.cold.large.load(saved, cursor.whole, cursor.large_value)
                    saved = cursor.whole
                require(not tiers.is_saved(cursor.location) or saved.has_value_of(cursor.row), 4)
            if tally.rows & 0xFFF == 0:
                check_signals()
        return 0

    def check_row(self, space: Space, row: Record) -> int:
        indexer, tally = self.engine.indexer, self.tallies[space.number]
        require(not row.is_tombstone(), 1)
        self.engine.unpacker.validate(row)
        tally.rows += 1
        tally.weight += row.weight()
        try:
            indexer.stage(space, None, row)
        except (TypeError, ValueError):
            require(False, 7)
        entry, at = indexer.entry, 0
        while at < indexer.staged.length:
            at = entry.view_in(indexer.staged, at)
            self.tiers.hash(entry)
            tally = self.tallies[entry.space]
            tally.keys_wanted += entry.hash
        return 0
