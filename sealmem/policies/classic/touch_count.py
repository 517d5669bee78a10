"""Oracle's Touch Count, with time counted in accesses. An entry's mark is its count.

Promotion is lazy: it happens when the search for a victim meets the entry.
"""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries
from sealmem.policies.info import Parameter, PolicyInfo

COLD, HOT = 1, 2
HOT_COUNT = 2


class TouchCount(CompiledPolicy):
    def __init__(self, hot: float, interval: int) -> None:
        self.hot = hot
        self.interval = interval
        self.now = 0

    def attach(self, entries: Entries) -> int:
        self.touched = entries.int_column(1)
        return CompiledPolicy.attach(self, entries)

    def resize(self, capacity: int) -> None:
        self.hot_share = self.hot_part(capacity)
        self.cool_overflow()

    def hit(self, slot: int, write: bool) -> None:
        self.now += 1
        if self.now - self.touched.get(slot) >= self.interval:
            self.touched.set(slot, self.now)
            self.entries.set_mark(slot, min(self.entries.mark(slot) + 1, HOT_COUNT))

    def admit(self, slot: int, write: bool) -> None:
        """Enter at the midpoint, on the side that keeps the two lists in balance."""
        self.now += 1
        self.touched.set(slot, self.now)
        self.lists.append(COLD, slot)
        if self.lists.length(HOT) < self.hot_part(self.lists.length(COLD) + self.lists.length(HOT)):
            self.lists.append(HOT, slot)

    def victim(self) -> int:
        slot = self.lists.oldest_unpinned(COLD)
        while self.entries.mark(slot) >= HOT_COUNT:
            self.entries.set_mark(slot, 0)
            self.lists.append(HOT, slot)
            self.cool_overflow()
            slot = self.lists.oldest_unpinned(COLD)
        return slot or self.lists.oldest_unpinned(HOT)

    def hot_part(self, count: int) -> int:
        """Rounded down, and so 0 where `share` would give 1."""
        return int(min(count * self.hot + 1e-9, 4e18))

    def cool_overflow(self) -> None:
        while self.lists.length(HOT) > self.hot_share:
            slot = self.lists.oldest(HOT)
            self.entries.set_mark(slot, 1)
            self.lists.append(COLD, slot)


INFO = PolicyInfo(
    "touch-count",
    "Oracle's hot and cold lists, with midpoint insertion",
    TouchCount,
    {
        "hot": Parameter(0.5, "share of the capacity for the hot list"),
        "interval": Parameter(3, "accesses between touches that count", maximum=1e9, whole=True),
    },
)
