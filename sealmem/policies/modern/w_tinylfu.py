"""W-TinyLFU (Einziger, Friedman and Manes, ACM Transactions on Storage, 2017)."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries
from sealmem.policies.info import Parameter, PolicyInfo
from sealmem.policies.modern.sketch import Sketch

WINDOW, PROBATION, PROTECTED = 1, 2, 3


class WTinyLfu(CompiledPolicy):
    def __init__(self, window: float, protected: float, period: float) -> None:
        self.window = window
        self.protected = protected
        self.period = period
        self.accesses = 0

    def attach(self, entries: Entries) -> int:
        self.sketch = Sketch(entries.meter)
        return CompiledPolicy.attach(self, entries)

    def resize(self, capacity: int) -> None:
        self.window_size = self.share(self.window)
        self.protected_size = self.share(self.protected * (1 - self.window))
        self.halving_period = self.share(self.period)
        self.lists.spill(PROTECTED, self.protected_size, PROBATION)

    def hit(self, slot: int, write: bool) -> None:
        self.count(slot)
        if self.lists.list_of(slot) == WINDOW:
            self.lists.append(WINDOW, slot)
        else:
            self.lists.append(PROTECTED, slot)
            self.lists.spill(PROTECTED, self.protected_size, PROBATION)

    def admit(self, slot: int, write: bool) -> None:
        self.sketch.fit(self.entries.count)
        self.count(slot)
        self.lists.append(WINDOW, slot)
        self.lists.spill(WINDOW, self.window_size, PROBATION)

    def victim(self) -> int:
        """The window's oldest faces main's. If it wins, the next admission moves it to main."""
        candidate = self.lists.oldest_unpinned(WINDOW)
        rival = self.lists.oldest_unpinned(PROBATION) or self.lists.oldest_unpinned(PROTECTED)
        if not candidate or not rival:
            return candidate or rival
        if self.lists.length(WINDOW) < self.window_size:
            return rival
        return rival if self.frequency(candidate) > self.frequency(rival) else candidate

    def frequency(self, slot: int) -> int:
        return self.sketch.estimate(self.entries.hash(slot))

    def count(self, slot: int) -> None:
        self.sketch.add(self.entries.hash(slot))
        self.accesses += 1
        if self.accesses >= self.halving_period:
            self.accesses = 0
            self.sketch.fit(self.entries.count)
            self.sketch.halve()


INFO = PolicyInfo(
    "w-tinylfu",
    "an LRU window, then admission by estimated frequency",
    WTinyLfu,
    {
        "window": Parameter(0.01, "share of the capacity for the window"),
        "protected": Parameter(0.8, "share of the rest for the protected segment"),
        "period": Parameter(10, "accesses between halvings, in capacities", 1, 1000),
    },
)
