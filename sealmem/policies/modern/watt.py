"""WATT (Vöhringer and Leis, VLDB 2023): write-aware timestamp tracking.

An entry's history holds the epochs of its latest accesses, then of its latest writes, the newest
first and 0 where there is none. Its mark is its place in `residents`, which is sampled.
"""

from sealmem.memory import Ints
from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries
from sealmem.policies.info import Parameter, PolicyInfo

ARRIVALS = 1
ACCESS_EPOCHS, WRITE_EPOCHS, HISTORY = 8, 4, 12


class Watt(CompiledPolicy):
    def __init__(self, write_weight: float, samples: int, epoch: float) -> None:
        self.write_weight = write_weight
        self.samples = samples
        self.epoch = epoch
        self.now = 1
        self.misses = 0

    def attach(self, entries: Entries) -> int:
        self.histories = entries.int_column(HISTORY)
        self.residents = Ints(entries.meter)
        return CompiledPolicy.attach(self, entries)

    def resize(self, capacity: int) -> None:
        self.epoch_misses = self.share(self.epoch)

    def hit(self, slot: int, write: bool) -> None:
        self.track(slot, write)

    def admit(self, slot: int, write: bool) -> None:
        self.entries.set_mark(slot, self.residents.length())
        self.residents.push(slot)
        self.lists.append(ARRIVALS, slot)
        for index in range(HISTORY):
            self.histories.set(self.history_of(slot) + index, 0)
        self.track(slot, write)
        self.misses += 1
        if self.misses >= self.epoch_misses:
            self.misses = 0
            self.now += 1

    def victim(self) -> int:
        """The least valuable of a sample, or of all if they are no more than a sample."""
        count = self.residents.length()
        best, lowest = 0, 0.0
        for index in range(min(self.samples, count)):
            slot = self.residents.get(index if count <= self.samples else self.entries.draw(count))
            if not self.entries.pins(slot):
                value = self.value(slot)
                if not best or value < lowest:
                    best, lowest = slot, value
        return best or self.lists.oldest_unpinned(ARRIVALS)

    def remove(self, slot: int) -> None:
        last = self.residents.get(self.residents.length() - 1)
        self.residents.set(self.entries.mark(slot), last)
        self.entries.set_mark(last, self.entries.mark(slot))
        self.residents.set_length(self.residents.length() - 1)
        self.lists.remove(slot)

    def history_of(self, slot: int) -> int:
        return slot * HISTORY

    def track(self, slot: int, write: bool) -> None:
        self.note_epoch(self.history_of(slot), ACCESS_EPOCHS)
        if write:
            self.note_epoch(self.history_of(slot) + ACCESS_EPOCHS, WRITE_EPOCHS)

    def note_epoch(self, start: int, length: int) -> None:
        if self.histories.get(start) != self.now:
            for index in range(start + length - 1, start, -1):
                self.histories.set(index, self.histories.get(index - 1))
            self.histories.set(start, self.now)

    def value(self, slot: int) -> float:
        start = self.history_of(slot)
        writes = self.worth(start + ACCESS_EPOCHS, WRITE_EPOCHS)
        return self.worth(start, ACCESS_EPOCHS) + self.write_weight * writes

    def worth(self, start: int, length: int) -> float:
        """The highest rate of use over the latest 1, 2, 3... epochs; the first is damped."""
        highest = 0.0
        for index in range(length):
            epoch = self.histories.get(start + index)
            if not epoch:
                break
            weight = index + 1.0 if index else 0.1
            highest = max(highest, weight / (self.now - epoch + 1))
        return min(1.0, highest)


INFO = PolicyInfo(
    "watt",
    "samples entries and evicts the lowest rate of reads and writes",
    Watt,
    {
        "write_weight": Parameter(1, "weight of writes against accesses", maximum=1000),
        "samples": Parameter(8, "entries sampled for one victim", 1, 1024, whole=True),
        "epoch": Parameter(0.25, "misses in an epoch, as a share of the capacity", maximum=16),
    },
    write_aware=True,
)
