"""FOR+ (Lv, Cui, He and Chen, SIGMOD 2011), reconstructed from published summaries of the paper.

The LRU list of operations is kept as two, of reads and of writes, which stamps merge. An entry's
mark holds a bit for each of its hot operations. A key is a ghost while it has a listed operation.
"""

from sealmem.memory import Ints
from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries, Lists
from sealmem.policies.info import Parameter, PolicyInfo

COLD, WEIGHTED, GHOSTS = 1, 2, 3
LISTED = 1
HOT_READ, HOT_WRITE = 1, 2


class ForPlus(CompiledPolicy):
    def __init__(
        self, cold_ratio: float, read_cost: float, write_cost: float, history: float
    ) -> None:
        self.cold_ratio = cold_ratio
        self.write_passes = int(write_cost / read_cost + 1e-9)
        self.history = history
        self.now = 0

    def attach(self, entries: Entries) -> int:
        self.reads = entries.more_lists()
        self.writes = entries.more_lists()
        self.read_stamps = entries.int_column(1)
        self.write_stamps = entries.int_column(1)
        self.passes_left = entries.int_column(1)
        return CompiledPolicy.attach(self, entries)

    def resize(self, capacity: int) -> None:
        self.least_cold = self.share(self.cold_ratio)
        self.most_ghosts = self.share(self.history)
        self.trim_history()

    def hit(self, slot: int, write: bool) -> None:
        self.record(slot, write)

    def miss(self, slot: int, write: bool) -> bool:
        self.lists.remove(slot)
        return True

    def admit(self, slot: int, write: bool) -> None:
        self.record(slot, write)

    def victim(self) -> int:
        while self.lists.length(COLD) < self.least_cold and not self.lists.is_empty(WEIGHTED):
            self.drop_oldest_operation()
        return self.lists.oldest_unpinned(COLD) or self.lists.oldest_unpinned(WEIGHTED)

    def evict(self, slot: int) -> bool:
        if not self.is_listed(slot):
            return False
        self.lists.append(GHOSTS, slot)
        self.trim_history()
        return True

    def remove(self, slot: int) -> None:
        self.reads.remove(slot)
        self.writes.remove(slot)
        self.lists.remove(slot)

    def cleaned(self, slot: int) -> None:
        self.reweigh(slot)

    def record(self, slot: int, write: bool) -> None:
        """List the operation; one that is listed already becomes hot."""
        if write:
            self.set_hot(slot, HOT_WRITE, self.writes.list_of(slot) == LISTED)
            self.passes_left.set(slot, self.write_passes)
            self.append_operation(self.writes, self.write_stamps, slot)
        else:
            self.set_hot(slot, HOT_READ, self.reads.list_of(slot) == LISTED)
            self.append_operation(self.reads, self.read_stamps, slot)
        self.lists.append(WEIGHTED if self.has_weight(slot) else COLD, slot)

    def append_operation(self, operations: Lists, stamps: Ints, slot: int) -> None:
        self.now += 1
        operations.append(LISTED, slot)
        stamps.set(slot, self.now)

    def drop_oldest_operation(self) -> None:
        read, write = self.reads.oldest(LISTED), self.writes.oldest(LISTED)
        if read and (not write or self.read_stamps.get(read) < self.write_stamps.get(write)):
            self.reads.remove(read)
            self.set_hot(read, HOT_READ, False)
            self.reweigh(read)
        elif self.entries.mark(write) & HOT_WRITE and self.passes_left.get(write):
            self.passes_left.set(write, self.passes_left.get(write) - 1)
            self.append_operation(self.writes, self.write_stamps, write)
        else:
            self.writes.remove(write)
            self.set_hot(write, HOT_WRITE, False)
            self.reweigh(write)

    def reweigh(self, slot: int) -> None:
        if self.lists.list_of(slot) == WEIGHTED and not self.has_weight(slot):
            self.lists.append(COLD, slot)
        elif self.lists.list_of(slot) == GHOSTS and not self.is_listed(slot):
            self.entries.forget(slot)

    def set_hot(self, slot: int, operation: int, hot: bool) -> None:
        others = self.entries.mark(slot) & ~operation
        self.entries.set_mark(slot, others | operation if hot else others)

    def has_weight(self, slot: int) -> bool:
        counted = HOT_READ | HOT_WRITE if self.entries.is_dirty(slot) else HOT_READ
        return self.entries.mark(slot) & counted != 0

    def is_listed(self, slot: int) -> bool:
        return self.reads.list_of(slot) == LISTED or self.writes.list_of(slot) == LISTED

    def trim_history(self) -> None:
        while self.lists.length(GHOSTS) > self.most_ghosts:
            ghost = self.lists.oldest(GHOSTS)
            self.remove(ghost)
            self.entries.forget(ghost)


INFO = PolicyInfo(
    "for+",
    "keeps entries whose reads or writes recur (a reconstruction)",
    ForPlus,
    {
        "cold_ratio": Parameter(0.1, "share of the capacity for entries of no weight"),
        "read_cost": Parameter(1, "cost of a read", 0.01, 100),
        "write_cost": Parameter(4, "cost of a write", 0.01, 100),
        "history": Parameter(1, "ghosts, as a share of the capacity", maximum=16),
    },
    write_aware=True,
)
