"""Changes that are not accesses: those of rollbacks, recovery, imports and dropped tables."""

from contextlib import suppress

from sealmem.disk.record import Record
from sealmem.errors import CorruptionError, StorageError
from sealmem.gate import check_signals
from sealmem.store.indexing import Indexer
from sealmem.store.resident.admission import Admission
from sealmem.store.resident.tiers import Residents, Tiers
from sealmem.store.runs.ranges import Range
from sealmem.store.runs.run_file import Run
from sealmem.store.space import Space


class Restorer:
    def __init__(self, tiers: Tiers, admission: Admission, indexer: Indexer) -> None:
        self.tiers = tiers
        self.cold, self.cursor = self.tiers.cold, self.tiers.cursor
        self.admission, self.indexer = admission, indexer
        self.record = Record()

    def apply(self, record: Record, old_weight: int) -> int:
        """Put a row or an index entry in place of a version of that weight, without the disk."""
        tiers, admission = self.tiers, self.admission
        space = tiers.spaces.get(record.space)
        if space is None:
            return self.indexer.apply(record, old_weight) if record.space in self.cold.spaces else 0
        self.indexer.moved_from = None
        if record.is_tombstone() and admission.recorder is not None:
            with suppress(StorageError, CorruptionError):
                if tiers.find(space, record):
                    admission.record_found("d", space)
        if not tiers.find_resident(space, record) and old_weight:
            tiers.take_as_cold()
        if record.is_tombstone():
            admission.forget(space, record)
            tiers.expel(space, record)
        elif admission.keeps_hot(space, record) or self.must_stay(record):
            tiers.install(space, record, tiers.slot_of(self.cursor.location), False)
        else:
            tiers.expel(space, record)
        return self.cold.count(space, record, old_weight)

    def must_stay(self, record: Record) -> bool:
        """A temporary store whose disk is full keeps it in the memory that the undo list frees."""
        return not self.cold.has_disk or not (
            record.is_large() or self.cold.has_space_for(record.size())
        )

    def load(self, key: bytes, value: bytes, flags: int) -> bool:
        """Put a row of another store in the cold tier, and tell whether it is one that can be."""
        tiers, cold, record = self.tiers, self.cold, self.record
        if not record.view_parts(key, value, flags) or record.is_large():
            return False
        space = tiers.spaces.get(record.space)
        if space is None:
            return True
        cold.make_way()
        found = tiers.find(space, record)
        reindex = (
            len(space.ordered) > 0 or record.expires() or (found and self.cursor.row.expires())
        )
        if reindex:
            try:
                self.indexer.stage(space, tiers.row_to_index(space), record)
            except (TypeError, ValueError):  # no store would have written a row it cannot index
                return False
        stored = cold.large.lighten(record) if cold.large.should_hold(record) else record
        if reindex:
            self.indexer.apply_staged()
        if found or not record.is_tombstone():
            cold.count(space, stored, self.cursor.row.weight() if found else 0)
            cold.put(space, stored)
        return True

    def adopt(self, runs: list[Run], counts: dict[int, tuple[int, int]]) -> int:
        """Make these runs the whole truth. The resident rows are the caller's to see to."""
        cold = self.cold
        cold.clear_buffer()
        cold.set_runs(runs)
        cold.live = 0
        for space in cold.spaces.values():
            space.rows, space.weight = counts.get(space.number, (0, 0))
            space.gaps.clear()
            cold.live += space.weight
        return 0

    def start_afresh(self) -> int:
        self.drop_resident()
        return self.adopt([], {})

    def drop_resident(self) -> int:
        tiers, residents = self.tiers, Residents(self.tiers)
        while residents.step():
            tiers.focus(residents.location)
            space = tiers.space_of(residents.row)
            tiers.mark_saved(space, residents.location, residents.row)
            if tiers.slot_of(residents.location):
                self.admission.unseat(space)
            tiers.drop_found(space)
        tiers.take_all_as_saved()
        return tiers.tidy()

    def revalidate(self) -> int:
        residents = Residents(self.tiers)
        while residents.step():
            self.tiers.focus(residents.location)
            self.revalidate_found(self.tiers.space_of(residents.row))
        self.cursor.location = 0
        return 0

    def revalidate_found(self, space: Space) -> int:
        """A hot row stays hot, with the runs' version. Any other leaves memory."""
        tiers, admission, cursor, saved = self.tiers, self.admission, self.cursor, self.record
        tiers.mark_saved(space, cursor.location, cursor.row)
        slot = tiers.slot_of(cursor.location)
        if slot or not tiers.moves_rows:
            with suppress(StorageError, CorruptionError):
                cursor.row.key_to(cursor.key)
                cursor.draft.use_key(cursor.key)
                tiers.hash(cursor.draft)
                if not self.cold.find(cursor.draft, saved, cursor.frame, cursor.copy):
                    admission.record_found("d", space)
                    admission.forget(space, cursor.draft)
                    admission.drain_recorder()
                else:
                    if saved.is_large() and saved.weight() == cursor.row.weight():
                        self.cold.large.load(saved, cursor.whole, cursor.large_value)
                        saved = cursor.whole
                    if saved.has_value_of(cursor.row):
                        return 0
                    if slot and not saved.is_large() and admission.has_room(tiers.growth(saved)):
                        return tiers.install(space, saved, slot, True)
        if tiers.slot_of(cursor.location):
            admission.unseat(space)
        return tiers.drop_found(space)

    def purge(self, space: Space) -> int:
        """Free the rows of a space whose drop has been committed."""
        tiers, admission = self.tiers, self.admission
        # Finding a row's ghost takes a read, so it is left to fade unless it would show.
        forgets = admission.recorder is not None or not tiers.moves_rows
        if admission.recorder is not None:
            self.forget_cold_rows(space)
        tiers.drop_order(space)
        position = 0
        while space.index.count:
            position = space.index.walk(position)
            if position:
                self.cursor.location = space.index.location
                self.cursor.row.fingerprint = space.index.fingerprint
                if forgets:
                    tiers.focus(self.cursor.location)
                    admission.record_found("d", space)
                    admission.forget(space, self.cursor.row)
                    admission.drain_recorder()
                elif tiers.slot_of(self.cursor.location):
                    admission.unseat(space)
                tiers.drop_found(space)
                position -= 1
                if space.index.count & 0xFFF == 0:
                    check_signals()
        tiers.tidy()
        if admission.residency.resident == 0 and not admission.hot_rows:
            admission.rebuild_policy()
        return 0

    def forget_cold_rows(self, space: Space) -> int:
        keys = Range(self.cold, space, space.low, space.high, False)
        while keys.step(None, None):
            if not self.tiers.find_in(space, keys):
                self.admission.record_found("d", space)
                self.admission.forget(space, self.cursor.draft)
                self.admission.drain_recorder()
        return 0
