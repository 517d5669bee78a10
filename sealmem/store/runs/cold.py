"""The rows that have left memory, and the entries of the indexes.

A change comes to the sorted buffer, and a full buffer is written as a run. A key's version is the
one in the buffer, or else in the newest run that has one. Nothing here takes memory for each row.
"""

from bisect import bisect_right
from contextlib import suppress
from math import isqrt

from sealmem.disk.frame import Frame
from sealmem.disk.part import Volume, max_disk_error
from sealmem.disk.record import Buffer, Record
from sealmem.errors import StorageError
from sealmem.memory import Ints, Meter
from sealmem.store import limits
from sealmem.store.runs.grants import Grants
from sealmem.store.runs.key_space import KeySpace
from sealmem.store.runs.run_file import BlockCache, Run, RunFile, RunSearch
from sealmem.store.runs.sorted_rows import SortedRows
from sealmem.store.runs.values import LargeValues
from sealmem.store.runs.writer import RunWriter

LARGEST_BUFFER = 6 << 20  # writing it out is a pause
LARGEST_FILE = 256 << 20
FILES_PER_STORE = 16
VALUE_FILE_STATE = 28
LONG_KEY = limits.LONG_KEY
EDGE_COPIES, UNCOUNTED_COPIES = 10, 2 << 20
MOST_GAP_BYTES = 512 << 10  # within the slack that the memory bound allows


class ColdTier:
    """The tier is *engaged* once a row has come to it. Until then the buffer holds only index
    entries, and may grow as long as there is memory.
    """

    def __init__(
        self, volume: Volume, meter: Meter, seed: int, has_disk: bool, reserves: bool, max_disk: int
    ) -> None:
        self.volume, self.meter, self.seed, self.max_disk = volume, meter, seed, max_disk
        self.has_disk, self.reserves, self.is_engaged = has_disk, reserves, False
        self.large = LargeValues(volume, limits.tuning.large_value)
        self.spaces: dict[int, KeySpace] = {}
        self.buffer = SortedRows(meter, limits.tuning.leaf_size)
        self.buffered_values: dict[int, int] = {}
        self.runs: list[Run] = []  # newest first; replaced, never changed
        self.cache = BlockCache()
        self.search, self.grants = RunSearch(self.cache), Grants(self.cache)
        self.is_loading = False  # whether most lookups find nothing, so that filters matter most
        self.absent = self.gap_bytes = 0
        self.state_size = 0  # about what the runs take in a manifest
        self.edge_size = 0  # what a usual file's first and last keys take of that
        self.long_edges = 0  # the bytes of the long keys among all the files' edges
        self.buffered_keys = Ints(meter)  # a bit for each, by its hash, to spare most searches
        self.version = self.weight = self.granted = self.buffer_size = self.budget = 0
        self.live = 0  # the weight of every live row and index entry, in any tier
        self.churn = 0  # the weight of the changes for which upkeep has yet to be done
        self.killed = 0  # the weight of all the versions that were ever replaced
        # The sizes to which a temporary store's rows, and paced merges, may bring the files. The
        # quota sets them; 0 is no limit.
        self.row_ceiling = self.merge_ceiling = 0
        self.other = Record()
        self.large.file_size = self.file_size()

    def find(self, wanted: Record, row: Record, frame: Frame, copy: Buffer) -> bool:
        """Look up a hashed key. The row's bytes are left in `frame` or in `copy`."""
        self.buffered_keys.expect(self.word_for(wanted))
        self.search.begin(self.runs, wanted)
        if self.may_be_buffered(wanted, False) and self.buffer.find(wanted, row):
            row.keep_in(copy)
            row.hash, row.fingerprint = wanted.hash, wanted.fingerprint
            return not row.is_tombstone()
        if self.search.finish(self.runs, wanted, row, frame):
            return not row.is_tombstone()
        self.absent += 1
        return False

    def word_for(self, record: Record) -> int:
        return (record.hash >> 8 & 0xFFFFFF) * self.buffered_keys.length() >> 24

    def may_be_buffered(self, record: Record, adds: bool) -> bool:
        keys = self.buffered_keys
        if not keys.length():
            return True
        at = self.word_for(record)
        bits = 1 << (record.hash & 15) | 0x8000 << (record.hash >> 4 & 15)
        bits <<= record.hash >> 32 & 31
        if adds:
            keys.set(at, keys.get(at) | bits)
        return bits & ~keys.get(at) == 0

    def forget_keys(self) -> int:
        self.buffered_keys.set_length(0)
        return self.buffered_keys.set_length(self.buffer_size >> 8 if self.is_engaged else 0)

    def note_hits(self, hits: int) -> int:
        """Weigh the lookups that found nothing, since the last call, against those hits."""
        is_loading = self.absent > hits if self.is_loading else self.absent > 4 * hits
        self.absent = 0
        if is_loading != self.is_loading:
            self.is_loading = is_loading
            self.set_runs(self.runs)
        return 0

    def put(self, space: KeySpace, record: Record) -> int:
        """This needs no disk, and so cannot fail. Whoever can wait calls `make_way` first."""
        if record.is_tombstone() and not self.runs:
            space.buffered += self.buffer.remove(record)
            return 0
        if not self.is_engaged and not space.is_index:
            self.engage()
        if record.is_large():
            self.large.count_in(record, self.buffered_values)
            self.churn += record.weight()
        if not space.is_index:
            self.other.use_key_of(record)
            self.other.rehash(self.seed, 0)
            self.may_be_buffered(self.other, True)
        space.buffered += self.buffer.put(record)
        self.churn += record.size()
        return 0

    def count(self, space: KeySpace, record: Record, old_weight: int) -> int:
        """Note that the record replaces a version of that weight, in whichever tier."""
        weight = record.weight()
        space.rows += (weight != 0) - (old_weight != 0)
        space.weight += weight - old_weight
        self.live += weight - old_weight
        self.killed += old_weight
        if weight < old_weight:
            self.churn += old_weight - weight
        elif old_weight == 0 and space.gaps:
            self.count_gaps(space.note_birth(record))
        return 0

    def count_gaps(self, growth: int) -> int:
        self.gap_bytes += growth
        if self.gap_bytes > MOST_GAP_BYTES:
            self.gap_bytes = 0
            for space in self.spaces.values():
                space.gaps.clear()
        return 0

    def is_full(self) -> bool:
        return self.is_engaged and self.buffer.used() >= self.buffer_size

    def make_way(self) -> int:
        if self.is_full() and not self.outgrows_disk():
            self.require_space(0)
            self.flush()
        return 0

    def outgrows_disk(self) -> bool:
        """Index entries may fill memory before the first run is written, and must then stay."""
        return not self.runs and not self.has_space_for(0)

    def has_space_for(self, size: int) -> bool:
        """Whether so much more may come to the buffer."""
        taken = self.volume.size + self.buffer.used()
        return not self.row_ceiling or taken + size <= self.row_ceiling

    def require_space(self, size: int) -> int:
        if not self.has_space_for(size):
            raise max_disk_error(self.max_disk)
        return 0

    def flush(self) -> int:
        if self.buffer.count:
            if self.outgrows_disk():
                raise max_disk_error(self.max_disk)
            run = self.write_buffer(not self.runs)
            self.clear_buffer()
            self.set_runs([run, *self.runs])
        return self.recount_values()

    def recount_values(self) -> int:
        """Let go of the value files whose rows have left the buffer."""
        if self.buffered_values:
            self.buffered_values, self.version = {}, self.version + 1
            more = self.buffer.start(self.other)
            while more:
                if self.other.is_large():
                    self.large.count_in(self.other, self.buffered_values)
                more = self.buffer.advance(self.other)
        return 0

    def write_buffer(self, drops_tombstones: bool) -> Run:
        writer, row = self.new_writer(drops_tombstones, limits.LEAST_RATIO), self.other
        files: list[RunFile | None] = []
        try:
            more = self.buffer.start(row)
            while more:
                if writer.wants(row):
                    if writer.is_full(row):
                        files.append(writer.finish())
                    writer.add(row)
                more = self.buffer.advance(row)
            files.append(writer.finish())
        except BaseException:
            for part in [writer.part, *[file.part for file in files if file is not None]]:
                if part is not None:
                    with suppress(StorageError):
                        self.volume.remove(part)
            raise
        return Run([file for file in files if file is not None])

    def clear_buffer(self) -> int:
        self.buffer.clear()
        self.buffered_values = {}
        self.forget_keys()
        for space in self.spaces.values():
            space.buffered = 0
        return 0

    def new_writer(self, drops_tombstones: bool, least_ratio: float) -> RunWriter:
        size = self.large.file_size = self.file_size()
        return RunWriter(
            self.volume, self.large, self.spaces, self.seed, size, least_ratio, drops_tombstones
        )

    def file_size(self) -> int:
        """A merge needs spare disk for a file of each run."""
        smallest = limits.tuning.smallest_file
        size = max(smallest, min(self.live >> 3, 8 * smallest), self.live // FILES_PER_STORE)
        size = min(size, LARGEST_FILE)
        if not self.max_disk:
            return size
        # Under long keys, many small files would cost more in the manifest than they spare.
        balanced = isqrt(min(self.max_disk, self.weight) * self.edge_size >> 1)
        return min(size, max(self.max_disk >> 7, min(balanced, self.max_disk >> 4)))

    def drop_space(self, space: KeySpace) -> int:
        """Its records in the runs are dead from now on, and merges leave them out."""
        if self.spaces.pop(space.number, None) is not None:
            self.buffer.remove_between(space.low, space.high)
            if self.is_engaged:  # reserving afresh gives the unused pages back to the system
                self.buffer.reserve(0)
                self.engage()
            self.live -= space.weight
            self.killed += space.weight
            self.churn += space.weight
            self.recount_values()
            for run in self.runs:  # the damage may have been in this space
                run.is_damaged = False
            self.version += 1
        return 0

    def without_dead_files(self, runs: list[Run]) -> list[Run]:
        """Leave out the files that hold only dropped spaces."""
        lows = sorted([space.low for space in self.spaces.values()])
        living = []
        for run in runs:
            files = []
            for file in run.files:
                at = bisect_right(lows, file.last)
                if at and file.first < lows[at - 1] + b"\xff":
                    files.append(file)
            living.append(run if len(files) == len(run.files) else Run(files, run.low))
        return [run for run in living if run.files]

    def set_runs(self, runs: list[Run]) -> int:
        old = {file for run in self.runs for file in run.files}
        self.runs = [run for run in runs if run.files]
        self.version += 1
        self.weight = self.state_size = self.long_edges = 0
        for run in self.runs:
            for file in run.files:
                self.weight += file.weight
                self.state_size += 64 + 2 * (len(file.first) + len(file.last))
                self.state_size += VALUE_FILE_STATE * len(file.values)
                for key in (file.first, file.last):
                    self.long_edges += len(key) if len(key) > LONG_KEY else 0
                old.discard(file)
        if self.max_disk and self.large.volume.is_durable and self.runs:
            edges = [len(file.first) + len(file.last) for run in self.runs for file in run.files]
            # It never falls, or a merge would make more files than it took.
            self.edge_size = max(self.edge_size, 2 * sum(edges) // len(edges))
        for file in old:
            file.grant(False, False, 0)
        if self.runs:
            self.engage()
        return self.share_memory(self.budget >> (1 if self.is_loading else 2))

    def set_budget(self, budget: int) -> int:
        self.budget = budget
        size = limits.tuning.buffer_size or min(budget // 10, LARGEST_BUFFER)
        self.buffer_size = min(size, self.max_disk >> 6) if self.max_disk else size
        if self.is_engaged:
            self.engage()
        return self.set_runs(self.runs) if self.runs else 0

    def let_go(self) -> None:
        """Give the memory back, though a scan may still refer to the tier."""
        self.buffer.reserve(0)
        self.buffer.clear()
        self.budget, self.has_disk, self.reserves = 0, False, False
        self.set_runs([])

    def engage(self) -> int:
        if self.is_engaged != self.has_disk:  # the buffer has no row yet, or none any more
            self.is_engaged, self.version = self.has_disk, self.version + 1
            self.forget_keys()
        return self.buffer.reserve(self.buffer_size if self.reserves else 0)

    def share_memory(self, share: int) -> int:
        granted = self.grants.share(self.runs, share)
        if self.large.volume.is_durable:
            copies = max(0, EDGE_COPIES * self.long_edges - UNCOUNTED_COPIES)
            granted += min(copies, self.budget >> 1 if self.budget > 4 * UNCOUNTED_COPIES else 0)
        self.meter.add(granted - self.granted)
        self.granted = granted
        return 0
