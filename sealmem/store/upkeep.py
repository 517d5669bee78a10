"""The work that changes leave behind: merges, checkpoints, and removing files.

There is no background thread. Each change earns some work in proportion to its size, and a call
that finds enough earned takes a bounded turn at it.
"""

import errno
from contextlib import suppress

from sealmem.disk.part import Part, Volume
from sealmem.errors import CorruptionError, StorageError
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
        self.fell_short = False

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
        if in_transaction and cold.merge_ceiling and checkpoints is not None and not self.held_runs:
            return 0  # only a checkpoint would free the inputs
        allowance = min(self.owed, max(LONGEST_STEP, PACE * earned))
        self.owed = self.owed - allowance if self.merge(allowance, not in_transaction) else 0
        self.catch_up(not in_transaction)
        if not in_transaction and merger.of_all is None and self.is_wasteful(MOST_WASTE):
            self.begin_reclaiming()  # a merge may show only by its end which values are dead
            self.catch_up(True)
        if checkpoints is not None and may_checkpoint and checkpoints.take_turn(earned):
            self.survey()
        return self.remove_garbage(0 if cold.max_disk else self.slack + (cold.live >> 4))

    def catch_up(self, may_checkpoint: bool) -> int:
        """Where the pace does not suffice, as over many short sessions, the caller has to wait."""
        while (
            len(self.cold.runs) > TOO_MANY_RUNS
            or (self.merger.of_all is not None and self.is_wasteful(MOST_WASTE))
        ) and self.merge(LONGEST_STEP, may_checkpoint):
            pass
        return self.survey() if self.cold.version != self.surveyed else 0

    def merge(self, allowance: int, may_checkpoint: bool) -> bool:
        """Tell whether there is more to do. Under a quota, the inputs go as soon as they can."""
        if not self.cold.merge_ceiling:
            return self.merger.work(allowance)
        while True:
            step = min(allowance, self.cold.file_size())
            has_more, allowance = self.merger.work(step), allowance - step
            self.free_replaced(may_checkpoint)
            if allowance <= 0 or not has_more:
                return has_more

    def free_replaced(self, may_checkpoint: bool) -> int:
        if self.cold.version != self.surveyed:
            self.survey()
            self.remove_garbage()
            if may_checkpoint and self.checkpoints is not None and self.checkpoints.is_overdue():
                self.free_files()
        return 0

    def end_transaction(self) -> int:
        """What it made dead can be reclaimed now."""
        if self.deferred > self.slack:
            self.surveyed = -1
        return 0

    def hold(self, runs: list[Run]) -> int:
        self.held_runs, self.surveyed = runs, -1
        if self.cold.merge_ceiling:
            self.merger.cancel()
            self.merger.pinned = {file.part for run in runs for file in run.files}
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

    def has_much_waste(self, promised_values: dict[int, int]) -> bool:
        """With the value files that only the journal still needs."""
        unused = 0
        for number, size in promised_values.items():
            if number not in self.referenced and number not in self.cold.buffered_values:
                unused += size
        return self.is_wasteful(USUAL_WASTE) or unused > self.slack + (self.cold.live >> 3)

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
                self.expose_dead_versions()
            self.cold.flush()
            self.survey()
            self.fell_short = self.is_wasteful(USUAL_WASTE)
            if self.fell_short:
                room = self.cold.max_disk >> 5 or (self.cold.live >> 2) + 2 * self.slack
                self.merger.merge_all(self.sparse_values(False, room), False, 0)
        return 0

    def expose_dead_versions(self) -> bool:
        """Let a merge see which rows were changed in memory. Tell whether it had to stop short."""
        cold = self.cold
        if cold.row_ceiling:
            room = cold.merge_ceiling - cold.volume.size - cold.buffer.used()
            return self.tiers.bury_old_versions(room)
        self.tiers.save_all(False)
        return False

    def sparse_values(self, is_thorough: bool, room: int) -> set[int]:
        """The value files that are worth vacating: one, or as many as there is room for."""
        cold, parts = self.cold, self.cold.large.volume.parts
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

    def rewrite_doubted(self) -> int:
        """Write anew whatever is in a file whose sync has failed."""
        cold, volume = self.cold, self.cold.volume
        if not volume.has_doubts:
            return 0
        self.merger.cancel()
        self.survey()
        self.remove_garbage()
        self.tiers.save_all() if self.checkpoints is not None else cold.flush()
        try:
            for run in cold.runs:
                numbers = {n for file in run.files for n in (file.part.number, *file.values)}
                self.rewrite(run, {n for n in numbers if volume.parts[n].is_doubted})
        except CorruptionError as error:
            raise StorageError(
                errno.EIO, f"a sync has failed, and {error}; open the store again to write to it"
            ) from None
        self.free_files()
        volume.clear_doubts()
        return 0

    def rewrite(self, run: Run, numbers: set[int]) -> None:
        """Copy what the run has in those files or, if there is no room, write them in place."""
        cold, parts = self.cold, self.cold.volume.parts
        size = run.size + sum([parts[number].length for number in numbers])
        if cold.merge_ceiling and cold.volume.size + size > cold.merge_ceiling:
            for number in numbers:
                parts[number].write_again()
        elif numbers:
            self.merger.merge_now([run], numbers)

    def finish(self) -> int:
        """Leave the files so that opening them is quick, and remove those that it will not need."""
        checkpoints = self.checkpoints
        if checkpoints is not None and not checkpoints.journal.keeps_tail:
            with suppress(StorageError):  # the journal has every commit
                self.rewrite_doubted()
                self.survey()
                if checkpoints.is_worth_closing_with():
                    self.merge_with_checkpoint(self.cold.churn + checkpoints.journal_size())
            self.rewrite_doubted()
            checkpoints.flush()
            self.garbage = checkpoints.sift(list(self.cold.volume.parts.values()))
            self.remove_garbage()
        return 0
