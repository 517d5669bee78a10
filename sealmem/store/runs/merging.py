"""Merges runs, a bounded step at a time.

Four neighbours of a like size become one, so a row is rewritten about once for each factor of four
in the store's size. Each file that a merge finishes takes the place of that stretch of its inputs
at once. The list of runs is therefore always whole, and a merge can stop at any moment.
"""

import warnings
from operator import attrgetter

from sealmem.disk.part import Part, max_disk_error
from sealmem.disk.record import key_prefix
from sealmem.errors import CorruptionError
from sealmem.store.limits import LEAST_RATIO
from sealmem.store.runs.cold import ColdTier
from sealmem.store.runs.reader import MergedRuns
from sealmem.store.runs.run_file import Run, RunFile

FAN_IN = 4
MANY_RUNS = 14
WIDEST = 32  # each input takes a window of memory
LEAST_RATIO_WHEN_THOROUGH, LEAST_RATIO_WHEN_TIGHT = 1.125, 1.0
# Where a merge's members are in the list of runs, and how many; whether the first is its output;
# whether it was of all the runs; and the value files that it vacates.
Progress = tuple[int, int, bool, bool, list[int]]


class Merge:
    """`members` are the runs that stand for it in the list: its output so far, then its inputs."""

    def __init__(
        self,
        cold: ColdTier,
        members: list[Run],
        has_output: bool,
        vacated: set[int],
        is_thorough: bool,
    ) -> None:
        self.cold = cold
        self.members, self.has_output = members, has_output
        self.inputs = self.cold.without_dead_files(members[has_output:])
        self.done: list[RunFile] = list(members[0].files) if has_output else []
        self.vacated = vacated  # value files, whose live values it copies out
        self.is_thorough = is_thorough
        self.is_last = members[-1] is cold.runs[-1]
        self.is_finished = self.has_begun = False
        self.ceiling = 0  # of the files' size, if not that of a paced merge
        self.size = sum([run.size for run in members])
        self.smallest_moved = cold.file_size() >> 2
        self.largest_moved = 2 * cold.file_size() + (12 << 10) if cold.max_disk else 1 << 62
        self.source = MergedRuns(self.inputs)
        ratio = LEAST_RATIO_WHEN_THOROUGH if is_thorough else LEAST_RATIO
        # Blocks that were compressed apart may not be worth it together, and would then grow.
        weight = sum([file.weight for run in members for file in run.files])
        is_tight = 0 < cold.max_disk < 2 * cold.volume.size and self.size < weight
        self.writer = self.cold.new_writer(
            self.is_last, LEAST_RATIO_WHEN_TIGHT if is_tight else ratio
        )

    def work(self, allowance: int) -> int:
        """Merge about so many bytes, and return how many it was."""
        source, writer, large = self.source, self.writer, self.cold.large
        if not self.has_begun:
            source.seek()
            self.has_begun = True
        spent = 0
        while spent < allowance:
            reader = source.current
            if reader is None:
                self.end_file()
                break
            if source.is_at_file_start() and self.pass_file(reader.file):
                spent += 4096
                continue
            row = reader.row
            spent += row.size() + 16
            if writer.wants(row):
                if writer.is_full(row):
                    self.end_file()
                if writer.part is None:
                    self.require_space()
                if row.is_large() and large.part_of(row) in self.vacated:
                    self.require_space()
                    spent += row.weight()
                    row = large.relocate(row)
                writer.add(row)
            source.advance()
        return spent

    def require_space(self) -> int:
        """For one more file. A merge that stops here has left room for those that free disk."""
        volume, ceiling = self.cold.volume, self.ceiling or self.cold.merge_ceiling
        if volume.most and ceiling and volume.size + self.cold.file_size() > ceiling:
            raise max_disk_error(volume.most)
        return 0

    def pass_file(self, file: RunFile) -> bool:
        """Drop a file of a dead key space, or keep as it is one that overlaps nothing."""
        number = self.source.current.row.space  # type: ignore[union-attr]
        if not file.last.startswith(key_prefix(number)):
            return False
        if number in self.cold.spaces:
            if (
                self.is_thorough
                or not self.smallest_moved <= file.part.length <= self.largest_moved
                or file.part.volume is not self.cold.volume
                or file.part.is_doubted
                or (self.is_last and file.tombstones)
                or not self.vacated.isdisjoint(file.values)
                or not self.source.file_stands_alone()
            ):
                return False
            self.end_file()
            self.done.append(file)
        self.source.skip_file()
        return True

    def end_file(self) -> int:
        file = self.writer.finish()
        if file is not None:
            self.done.append(file)
        return self.install()

    def install(self) -> int:
        reader, runs = self.source.current, self.cold.runs
        rest = []
        if reader is not None:
            low = reader.row.key_bytes()
            rest = [Run(run.files, max(low, run.low)) for run in self.inputs]
        members = [run for run in [Run(self.done), *rest] if run.files]
        at = runs.index(self.members[0])
        self.cold.set_runs(runs[:at] + members + runs[at + len(self.members) :])
        self.members, self.has_output = members, len(self.done) > 0
        self.is_finished = reader is None
        return 0


class Merger:
    """Chooses the merges, and shares the work among them, smallest first."""

    def __init__(self, cold: ColdTier) -> None:
        self.cold = cold
        self.merges: list[Merge] = []
        self.of_all: Merge | None = None
        self.planned_for = -1
        self.pinned: set[Part] = set()  # which a merge would not free
        self.reclaimed = self.reclaiming = 0  # `cold.killed`, when a merge of all the runs began

    def work(self, allowance: int) -> bool:
        """Tell whether there is more to do."""
        self.plan()
        while self.merges and allowance > 0:
            allowance -= self.advance(allowance)
            self.plan()
        return len(self.merges) > 0

    def advance(self, allowance: int) -> int:
        """Work on the smallest merge, and return how many bytes that was."""
        merge = self.merges[0]
        try:
            allowance = merge.work(allowance)
        except BaseException as error:
            self.forget(merge)
            if not isinstance(error, CorruptionError) or merge.is_thorough:
                raise
            for run in merge.members:
                run.is_damaged = True
            message = f"sealmem has stopped merging some runs: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
            return 0
        if merge.is_finished:
            self.forget(merge)
        return allowance

    def may_merge(self, run: Run) -> bool:
        """A follower leaves alone the runs that it shares with other processes."""
        part = run.files[0].part
        return not run.is_damaged and part.volume is self.cold.volume and part not in self.pinned

    def merge_now(self, runs: list[Run], vacated: set[int]) -> int:
        """Rewrite these, which may be on another volume, as one."""
        if runs:
            merge = Merge(self.cold, runs, False, vacated, False)
            merge.ceiling = self.cold.max_disk
            while not merge.is_finished:
                merge.work(1 << 20)
        return 0

    def can_merge_all(self) -> bool:
        """A follower cannot, even while it has no run: the values are not its own to move."""
        cold = self.cold
        return cold.large.may_write and False not in [self.may_merge(run) for run in cold.runs]

    def merge_all(self, vacated: set[int], is_thorough: bool, ceiling: int) -> int:
        """Begin to merge every run, which leaves no dead row."""
        while len(self.cold.runs) > WIDEST and self.work(1 << 20):
            pass
        self.cancel()
        self.reclaiming = self.cold.killed
        if self.cold.runs:
            self.of_all = self.begin(self.cold.runs, vacated, is_thorough, ceiling)
        else:
            self.reclaimed = self.reclaiming
        return 0

    def begin(self, runs: list[Run], vacated: set[int], is_thorough: bool, ceiling: int) -> Merge:
        merge = Merge(self.cold, runs, False, vacated, is_thorough)
        merge.ceiling = ceiling
        self.merges.append(merge)
        self.merges.sort(key=attrgetter("size"))
        return merge

    def pause(self) -> int:
        """Put what has been merged so far in place, in short files."""
        try:
            for merge in self.merges:
                if merge.has_begun:
                    merge.end_file()
        except BaseException:
            self.cancel()
            raise
        for merge in [merge for merge in self.merges if merge.is_finished]:
            self.forget(merge)
        return 0

    def progress(self) -> list[Progress]:
        runs = self.cold.runs
        return [
            (runs.index(m.members[0]), len(m.members), m.has_output, m is self.of_all, [*m.vacated])
            for m in self.merges
        ]

    def resume(self, progress: list[Progress]) -> int:
        """Go on with another process's merges, or a store of short sessions would finish none."""
        self.cancel()
        for at, count, has_output, is_of_all, vacated in progress:
            members = self.cold.runs[at : at + count]
            self.merges.append(Merge(self.cold, members, has_output, set(vacated), False))
            if is_of_all:
                self.of_all = self.merges[-1]
        return 0

    def cancel(self) -> int:
        self.merges, self.of_all, self.planned_for = [], None, -1
        return 0

    def forget(self, merge: Merge) -> int:
        self.merges.remove(merge)
        self.planned_for = -1
        if merge is self.of_all:
            self.of_all = None
            self.reclaimed = self.reclaiming if merge.is_finished else self.reclaimed
        return 0

    def plan(self) -> int:
        if self.planned_for == self.cold.version:
            return 0
        self.planned_for = self.cold.version
        stretches = self.free_stretches()
        group = _alike(stretches, self.cold.buffer_size >> 2)
        if not group and not self.merges and sum(map(len, stretches)) > MANY_RUNS:
            group = _lightest(stretches)
        if group:
            self.begin(group, set(), False, 0)
        return 0

    def free_stretches(self) -> list[list[Run]]:
        busy = {run for merge in self.merges for run in merge.members}
        stretches: list[list[Run]] = [[]]
        for run in self.cold.runs:
            if run in busy or not self.may_merge(run):
                stretches.append([])
            else:
                stretches[-1].append(run)
        return stretches


def _alike(stretches: list[list[Run]], least_size: int) -> list[Run]:
    """The newest four or more neighbours of which none is over twice any before it.

    Checkpoints leave tiny runs of any size, so all up to `least_size` count as alike.
    """
    for runs in stretches:
        start = largest = 0
        for index, run in enumerate(runs):
            if run.size > 2 * largest or index - start == WIDEST:
                if index - start >= FAN_IN:
                    return runs[start:index]
                start, largest = index, 0
            largest = max(largest, run.size, least_size >> 1)
        if len(runs) - start >= FAN_IN:
            return runs[start:]
    return []


def _lightest(stretches: list[list[Run]]) -> list[Run]:
    groups = [runs[at : at + FAN_IN] for runs in stretches for at in range(len(runs) - FAN_IN + 1)]
    return min(groups, key=_size_of, default=[])


def _size_of(runs: list[Run]) -> int:
    return sum([run.size for run in runs])
