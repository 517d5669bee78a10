"""What a transaction must put back, and what its commit must write.

A small one keeps the old rows in memory, and its new ones wait in the journal's buffer. Once those
outgrow their share it *spills*: every row is saved, and each savepoint gets a list of runs that
holds the store as it was then. From there on nothing is kept for each change. Either way a rollback
writes nothing, so it works on a full disk.
"""

from sealmem.disk.part import max_disk_error
from sealmem.disk.record import Buffer, Record
from sealmem.gate import check_signals
from sealmem.store import limits
from sealmem.store.catalog import Catalog
from sealmem.store.durability.journal import Journal
from sealmem.store.resident.admission import Admission
from sealmem.store.resident.tiers import Tiers
from sealmem.store.restoring import Restorer
from sealmem.store.runs.run_file import Run
from sealmem.store.spaces import Spaces
from sealmem.store.upkeep import Upkeep

TRAILER = 8  # after each old record: the weight of what replaced it, and its own size
LEAST_UNDO = 512 << 10
MOST_UNDO = 8 << 20


class Savepoint:
    undo_at: int
    redo_at: int
    values_at: int
    catalog: Catalog
    task: object
    runs: list[Run] | None  # once it has spilled
    counts: dict[int, tuple[int, int]]


class Transactions:
    def __init__(
        self,
        tiers: Tiers,
        admission: Admission,
        restorer: Restorer,
        spaces: Spaces,
        upkeep: Upkeep,
        journal: Journal | None,
    ) -> None:
        self.tiers, self.cold, self.admission = tiers, tiers.cold, admission
        self.restorer, self.spaces, self.upkeep, self.journal = restorer, spaces, upkeep, journal
        self.savepoints: list[Savepoint] = []
        self.unfinished: Savepoint | None = None  # a rollback that was interrupted
        self.undo, self.image = Buffer(admission.undo_meter), Record()
        self.undo_values: dict[int, int] = self.upkeep.held_values
        self.fixed_limit = limits.tuning.most_undo
        self.undo_keys = 0  # the bytes of tombstones and references in `undo`
        self.changes = 0  # since the last transaction began
        self.choose_notes()

    def push(self, savepoint: Savepoint) -> int:
        savepoint.undo_at, savepoint.catalog = self.undo.length, self.spaces.catalog
        savepoint.redo_at = 0 if self.journal is None else self.journal.pending.length
        savepoint.values_at = self.cold.large.written
        if not self.savepoints:
            self.changes = 0
        self.savepoints.append(savepoint)
        return self.choose_notes()

    def pop(self) -> int:
        innermost = self.savepoints.pop()
        if innermost.runs is not None:
            self.hold_files()
        self.choose_notes()
        if not self.savepoints:
            self.upkeep.end_transaction()
        return 0 if self.notes_undo or self.unfinished is not None else self.clear_undo()

    def choose_notes(self) -> int:
        self.notes_undo, self.notes_redo = False, self.journal is not None
        if self.savepoints:
            innermost, outermost = self.savepoints[-1], self.savepoints[0]
            self.notes_undo = innermost.runs is None
            self.notes_redo = self.notes_redo and outermost.runs is None
        return 0

    def has_room_for(self, size: int) -> bool:
        """Whether a row of about that size can be noted without `prepare`."""
        redo = 0 if self.journal is None else self.journal.pending.length
        return self.undo.length + redo + 3 * size < (self.fixed_limit or LEAST_UNDO) >> 1

    def prepare(self, old_size: int, new_size: int) -> int:
        """Do what can fail before a change is noted, and return the memory that it will take."""
        admission, cold = self.admission, self.cold
        if not self.notes_undo:
            return 0
        size = old_size + TRAILER
        held = self.undo.length + size
        if self.notes_redo and self.journal is not None:
            size += min(new_size, cold.large.smallest)
            held = self.undo.length + self.journal.pending.length + size
        most = self.fixed_limit or min(max(LEAST_UNDO, admission.budget >> 3), MOST_UNDO)
        if admission.counted_undo(size) > admission.budget >> 3:  # its buffers have room to spare
            most = min(most, held - 1)
        if self.journal is not None:
            if held > (min(most, cold.max_disk >> 6) if cold.max_disk else most):
                return self.spill()
        elif (
            cold.has_disk
            and held > most
            and (cold.is_engaged or not admission.has_room(size + new_size + cold.buffer_size))
        ):
            if cold.has_space_for(admission.used() + held):  # a spill writes every row in memory
                return self.spill()
            if max(2 * held, admission.used()) > admission.budget:
                raise max_disk_error(cold.max_disk)
        return admission.counted_undo(size) - admission.counted_undo(0)

    def note(self, old: Record, new_weight: int) -> int:
        """Remember a row, or a tombstone for its absence."""
        old.append_to(self.undo)
        self.undo.add_u32(new_weight)
        self.undo.add_u32(old.size())
        self.undo_keys += old.size() if old.is_tombstone() or old.is_large() else 0
        return self.cold.large.count_in(old, self.undo_values) if old.is_large() else 0

    def view_before(self, end: int) -> int:
        """Put the old row whose entry ends there in `image`, and return where the entry starts."""
        start = end - TRAILER - self.undo.u32_at(end - 4)
        self.image.view_in(self.undo, start)
        return start

    def spill(self) -> int:
        cold, image = self.cold, self.image
        self.tiers.save_all()
        runs, counts, at = cold.runs, self.spaces.counts(), self.undo.length
        spilled = []
        try:  # the buffer is empty now, and is lent to sort the old rows
            for savepoint in reversed(self.savepoints):
                if savepoint.runs is not None:
                    break
                while at > savepoint.undo_at:
                    new_weight = self.undo.u32_at(at - TRAILER)
                    at = self.view_before(at)
                    rows, weight = counts[image.space]
                    rows += (image.weight() != 0) - (new_weight != 0)
                    counts[image.space] = rows, weight + image.weight() - new_weight
                    cold.buffer.put(image)
                    if cold.buffer.used() > max(cold.buffer_size, 1 << 18):
                        runs = self.write_images(runs)
                runs = self.write_images(runs)
                spilled.append((savepoint, runs, counts.copy()))
        finally:
            cold.buffer.clear()
        for savepoint, runs, counts in spilled:
            savepoint.runs, savepoint.counts = runs, counts
        if self.journal is not None:
            self.journal.forget_from(0)
        self.hold_files()
        self.choose_notes()
        return self.clear_undo()

    def write_images(self, runs: list[Run]) -> list[Run]:
        """The older the rows, the higher they go, so that a key's oldest version wins."""
        run = self.cold.write_buffer(False)
        self.cold.buffer.clear()
        return [run, *runs]

    def commit(self, savepoint: Savepoint) -> int:
        """Make the outermost transaction last, if it has not spilled."""
        if self.journal is None:
            return 0
        catalog = self.spaces.catalog
        return self.journal.commit(None if catalog is savepoint.catalog else catalog.encode(), True)

    def roll_back(self, savepoint: Savepoint) -> int:
        """Undo to the savepoint. If this is interrupted, the next operation goes on with it."""
        self.unfinished, large = savepoint, self.cold.large
        large.abandoned += large.written - savepoint.values_at
        savepoint.values_at = large.written
        if self.journal is not None:
            self.journal.forget_from(min(savepoint.redo_at, self.journal.pending.length))
        if savepoint.runs is not None:
            self.clear_undo()
            self.upkeep.merger.cancel()
            self.restorer.adopt(savepoint.runs, savepoint.counts)
            self.restorer.revalidate()
            self.admission.settle()
        while self.undo.length > savepoint.undo_at:
            start = self.view_before(self.undo.length)
            self.restorer.apply(self.image, self.undo.u32_at(self.undo.length - TRAILER))
            if self.image.is_tombstone() or self.image.is_large():
                self.undo_keys -= self.image.size()
            self.undo.length = start
            if self.undo.size > start + (1 << 16):
                self.undo.resize(start + 4096)
                check_signals()
            self.admission.settle()
        if self.spaces.catalog is not savepoint.catalog:
            self.spaces.go_back_to(savepoint.catalog)
        self.unfinished = None
        return 0

    def clear_undo(self) -> int:
        self.undo_keys = 0
        if self.undo_values:
            self.undo_values.clear()
        return self.undo.clear()

    def hold_files(self) -> int:
        held: list[Run] = []
        for savepoint in [*self.savepoints, self.unfinished]:
            if savepoint is not None and savepoint.runs is not None:
                held += savepoint.runs
        return self.upkeep.hold(held)
