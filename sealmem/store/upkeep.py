"""The work that changes leave behind: merges, checkpoints, and removing files.

There is no background thread. Each change earns some work in proportion to its size, and a call
that finds enough earned takes a bounded turn at it.
"""

from contextlib import suppress

from sealmem.disk.part import Part, Volume, max_disk_error
from sealmem.errors import StorageError
from sealmem.store import limits
from sealmem.store.durability.checkpoints import Checkpoints
from sealmem.store.resident.tiers import Tiers
from sealmem.store.runs.merging import Merger
from sealmem.store.runs.run_file import Run

PACE = 16  # bytes merged for each byte changed
LONGEST_STEP = 1 << 20
TOO_MANY_RUNS = 28
# Percent of the live weight. With the journal and a merge's spare files, this keeps the files
# within about twice the live data.
USUAL_WASTE, MOST_WASTE = 35, 100
SMALL_VALUE_FILES = 32


class Upkeep:
    def __init__(self, tiers: Tiers) -> None:
        self.tiers, self.cold = tiers, tiers.cold
        self.merger = Merger(tiers.cold)
        self.checkpoints: Checkpoints | None = None
        self.held_runs: list[Run] = []  # for an open transaction, as are these value files:
        self.held_values: dict[int, int] = {}
        self.referenced: dict[int, int] = {}  # the bytes of each value file that rows refer to
        self.garbage: list[Part] = []
        self.step, self.slack = limits.tuning.upkeep_step, limits.tuning.smallest_file >> 1
        self.owed = self.deferred = self.surveyed = self.value_waste = 0
        self.fell_short = self.was_refused = False

    def is_due(self) -> bool:
        return self.cold.churn >= self.step or self.cold.version != self.surveyed

    def keep_up(self, in_transaction: bool) -> int:
        """The caller's change has nothing to do with a failure here, and must not seem to fail."""
        earned, self.cold.churn = self.cold.churn, 0
        try:
            self.take_turn(earned, in_transaction, not in_transaction)
        except StorageError:  # the next write will meet it too, if it lasts
            self.survey()
            with suppress(StorageError):
                self.remove_garbage()
        finally:
            self.owed += PACE * self.cold.churn
            self.cold.churn = 0
        return 0

    def take_turn(self, earned: int, in_transaction: bool, may_checkpoint: bool) -> int:
        cold, merger, checkpoints = self.cold, self.merger, self.checkpoints
        if cold.version != self.surveyed:
            self.survey()
        if in_transaction:
            self.deferred += earned
        else:  # what a transaction made dead can be reclaimed only now
            if merger.of_all is None:
                self.begin_reclaiming()
            earned += 0 if merger.of_all is None else self.deferred
            self.deferred = 0
        self.owed += PACE * earned
        allowance = min(self.owed, max(LONGEST_STEP, PACE * earned))
        self.owed = self.owed - allowance if merger.work(allowance) else 0
        # Where the pace does not suffice, as over many short sessions, the caller has to wait.
        while (
            len(cold.runs) > TOO_MANY_RUNS
            or (merger.of_all is not None and self.is_wasteful(MOST_WASTE))
        ) and merger.work(LONGEST_STEP):
            pass
        if cold.version != self.surveyed:
            self.survey()
        if checkpoints is not None and may_checkpoint and checkpoints.take_turn(earned):
            self.survey()
        return self.remove_garbage(self.slack + (cold.live >> 4))

    def hold(self, runs: list[Run]) -> int:
        self.held_runs, self.surveyed = runs, -1
        return 0

    def use_volume(self, volume: Volume, checkpoints: Checkpoints | None) -> None:
        """A writer that shares the folder puts runs there only while it may also name them."""
        self.merger.cancel()
        self.garbage, self.surveyed = [], -1
        self.cold.volume, self.checkpoints = volume, checkpoints
        self.cold.large.may_write = checkpoints is not None

    def merge_with_checkpoint(self, earned: int) -> None:
        self.tiers.save_all()
        self.take_turn(earned, False, False)
        self.merger.pause()
        self.free_files()

    def has_much_waste(self) -> bool:
        return self.is_wasteful(USUAL_WASTE)

    def stored(self) -> int:
        """The weight on disk, dead or alive."""
        cold = self.cold
        return cold.weight + self.value_waste + sum(cold.buffered_values.values())

    def is_wasteful(self, percent: int) -> bool:
        return 100 * (self.stored() - self.slack) > (100 + percent) * self.cold.live

    def begin_reclaiming(self) -> int:
        if not self.is_wasteful(USUAL_WASTE):
            self.fell_short = False
        elif self.merger.can_merge_all():
            # The dead versions of changed rows can go only once the new ones have been written.
            if self.fell_short:
                self.tiers.save_all(False)
            self.cold.flush()
            self.survey()
            self.fell_short = self.is_wasteful(USUAL_WASTE)
            if self.fell_short:
                self.merger.merge_all(self.sparse_values(False), False)
        return 0

    def sparse_values(self, is_thorough: bool) -> set[int]:
        """The value files that are worth vacating, as many as there is spare disk for."""
        cold, parts = self.cold, self.cold.large.volume.parts
        room = cold.max_disk >> 5 if cold.max_disk else cold.live >> (0 if is_thorough else 2)
        ranked = []
        for number, live in self.referenced.items():
            part = parts[number]
            is_sparse = (
                live < part.length if is_thorough or cold.max_disk else 5 * live < 4 * part.length
            )
            if is_sparse or (self.is_small(part) and len(self.referenced) > SMALL_VALUE_FILES):
                ranked.append((float(live) / part.length, live, number))
        chosen: set[int] = set()
        for _, live, number in sorted(ranked):
            room -= live
            if room < 0 and chosen:
                break
            chosen.add(number)
        if cold.large.current is not None and cold.large.current.number in chosen:
            cold.large.current = None
        return chosen

    def is_small(self, part: Part) -> bool:
        return part.length < min(self.cold.large.file_size >> 3, 1 << 20)

    def survey(self) -> int:
        """Find the files that nothing needs, and what is dead in the value files."""
        cold, large, checkpoints = self.cold, self.cold.large, self.checkpoints
        self.surveyed = cold.version
        files = [file for run in cold.runs for file in run.files]
        self.referenced = cold.buffered_values.copy()
        for file in files:
            for number, size in file.values.items():
                self.referenced[number] = self.referenced.get(number, 0) + size
        self.referenced = {
            n: size for n, size in self.referenced.items() if n in large.volume.parts
        }
        self.value_waste = small = 0
        for number, size in self.referenced.items():
            part = large.volume.parts[number]
            small += self.is_small(part)
            self.value_waste += max(0, part.length - size)
        self.value_waste += max(0, small - SMALL_VALUE_FILES - 1) * (large.file_size >> 3)
        files += [file for run in self.held_runs for file in run.files]
        needed, values = set(), {*self.referenced, *self.held_values}
        for merge in self.merger.merges:
            files += merge.done
            if merge.writer.part is not None:
                needed.add(merge.writer.part)
                values.update(merge.writer.values)
        for file in files:
            needed.add(file.part)
            values.update(file.values)
        needed.update([large.volume.parts[number] for number in values & large.volume.parts.keys()])
        self.garbage = [part for part in cold.volume.parts.values() if part not in needed]
        if checkpoints is not None:
            self.garbage = checkpoints.sift(self.garbage)
        if large.current in self.garbage:
            large.current = None
        return 0

    def remove_garbage(self, may_wait: int = 0) -> int:
        """Removing a file is a pause, so after the first, that many bytes are left for later."""
        left = sum([part.length + 1 for part in self.garbage])
        while self.garbage:
            self.cold.volume.remove(self.garbage[-1])
            left -= self.garbage.pop().length + 1
            if left < may_wait:
                break
        return 0

    def free_files(self) -> int:
        if self.checkpoints is not None:
            self.checkpoints.write()
        self.survey()
        return self.remove_garbage()

    def reclaim(self, is_thorough: bool) -> int:
        """Leave only live rows, now. Being thorough also rewrites and compresses every block."""
        cold, merger = self.cold, self.merger
        if not cold.is_engaged and self.checkpoints is None:
            return 0
        merger.cancel()
        self.survey()
        self.remove_garbage()
        if is_thorough:
            self.tiers.save_all(False)
        cold.flush()
        self.free_files()
        vacated = self.sparse_values(is_thorough)
        while True:
            merger.merge_all(vacated, is_thorough)
            try:
                while merger.work(cold.file_size()):
                    self.survey()
                    self.remove_garbage()
                    if self.checkpoints is not None and self.checkpoints.is_overdue():
                        self.free_files()
            finally:
                merger.cancel()
            self.free_files()
            before, vacated = self.value_waste, self.sparse_values(is_thorough)
            if not vacated or not before or not merger.can_merge_all():
                return 0

    def has_disk_for(self, size: int, reserve: int) -> bool:
        """Whether `max_disk` allows so much more, with `reserve` 64ths of it left over."""
        most = self.cold.max_disk
        size += self.cold.volume.size
        if self.cold.large.volume is not self.cold.volume:
            size += self.cold.large.volume.size
        if self.tiers.is_durable:  # a checkpoint writes it twice before it frees anything
            size += reserve * self.cold.state_size // 3
        return size <= most - (most >> 6) * reserve

    def is_short_of_space(self, size: int) -> bool:
        return self.was_refused or not self.has_disk_for(size + 2 * self.cold.buffer_size, 8)

    def make_space(self, size: int) -> int:
        """Near `max_disk`, reclaim before a change instead of after it."""
        cold = self.cold
        if self.is_short_of_space(size):
            dead = max(self.stored() - cold.live, cold.killed)
            is_needed = self.was_refused or not self.has_disk_for(size + cold.buffer_size, 8)
            self.was_refused = False
            with suppress(StorageError):
                if dead > cold.max_disk >> (8 if is_needed else 5) and self.merger.can_merge_all():
                    self.reclaim(False)
                elif is_needed and self.checkpoints is not None and self.checkpoints.would_free():
                    self.free_files()
                elif is_needed:
                    self.remove_garbage()
        return 0

    def refuse(self) -> StorageError:
        self.was_refused = True
        return max_disk_error(self.cold.max_disk)

    def finish(self) -> int:
        """Leave the files so that opening them is quick, and remove those that it will not need."""
        checkpoints = self.checkpoints
        if checkpoints is not None:
            with suppress(StorageError):  # the journal has every commit
                self.survey()
                if checkpoints.is_worth_closing_with():
                    self.merge_with_checkpoint(self.cold.churn + checkpoints.journal_size())
            checkpoints.flush()
            self.garbage = checkpoints.sift(list(self.cold.volume.parts.values()))
            self.remove_garbage()
        return 0
