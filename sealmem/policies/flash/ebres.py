"""EBRES (Moraes, Brayner and Moraes Filho): forecasts reuse by exponential smoothing.

Each entry has refs, last, a forecast SE of the time between its accesses, and that forecast's error
E. IN is the latest requests, whose mix of reads, writes and misses steers the choice of victim.
"""

from sealmem.memory import Ints
from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries
from sealmem.policies.info import Parameter, PolicyInfo

COLD_CLEAN, COLD_DIRTY, HOT_CLEAN, HOT_DIRTY, OUT = 1, 2, 3, 4, 5
REFS, LAST, SE, E, FIGURES = 0, 1, 2, 3, 4
READ_HIT, WRITE_HIT, READ_MISS, WRITE_MISS, KINDS = 0, 1, 2, 3, 4


class Ebres(CompiledPolicy):
    def __init__(
        self, alpha: float, read_cost: float, write_cost: float, min_len: float, window: float
    ) -> None:
        self.alpha = alpha
        self.read_cost = read_cost
        self.write_cost = write_cost
        self.min_len = min_len
        self.window = window
        self.now = self.in_start = 0

    def attach(self, entries: Entries) -> int:
        self.figures = entries.float_column(FIGURES)
        self.requests = Ints(entries.meter)
        self.in_counts = Ints(entries.meter)
        self.in_counts.set_length(KINDS)
        return CompiledPolicy.attach(self, entries)

    def resize(self, capacity: int) -> None:
        self.list_minimum = self.share(self.min_len)
        self.in_size = self.share(self.window)
        self.entries.trim_ghosts(OUT, capacity)

    def hit(self, slot: int, write: bool) -> None:
        self.record(WRITE_HIT if write else READ_HIT)
        self.reuse(slot)

    def admit(self, slot: int, write: bool) -> None:
        self.record(WRITE_MISS if write else READ_MISS)
        if self.entries.is_ghost(slot):
            self.reuse(slot)
        else:
            self.set_figures(slot, 1, 0, 0)
            self.lists.append(COLD_DIRTY if write else COLD_CLEAN, slot)

    def victim(self) -> int:
        read_misses, write_misses = self.in_counts.get(READ_MISS), self.in_counts.get(WRITE_MISS)
        return (
            self.surplus(COLD_CLEAN, self.in_share(read_misses), self.read_cost)
            or self.surplus(COLD_DIRTY, self.in_share(write_misses), self.write_cost)
            or self.highest_offer(self.list_minimum)
            or self.highest_offer(0)
        )

    def evict(self, slot: int) -> bool:
        self.lists.append(OUT, slot)
        self.entries.trim_ghosts(OUT, self.capacity)
        return True

    def cleaned(self, slot: int) -> None:
        self.lists.append(HOT_CLEAN if self.lists.list_of(slot) == HOT_DIRTY else COLD_CLEAN, slot)

    def reuse(self, slot: int) -> None:
        distance = self.now - self.figure(slot, LAST)
        forecast, error = self.figure(slot, SE), self.figure(slot, E)
        if forecast == 0:
            forecast = distance
        else:
            error = abs(distance - forecast)
        forecast += self.alpha * (distance - forecast)
        self.set_figures(slot, self.figure(slot, REFS) + 1, forecast, error)
        self.lists.append(HOT_DIRTY if self.entries.is_dirty(slot) else HOT_CLEAN, slot)

    def surplus(self, name: int, misses: float, cost: float) -> int:
        """The oldest of a cold list that is longer than its misses warrant."""
        if misses > 0 and self.lists.length(name) > self.capacity * (misses * cost):
            return self.lists.oldest_unpinned(name)
        return 0

    def highest_offer(self, minimum: int) -> int:
        reads = self.in_share(self.in_counts.get(READ_HIT) + self.in_counts.get(READ_MISS))
        writes = self.in_share(self.in_counts.get(WRITE_HIT) + self.in_counts.get(WRITE_MISS))
        best, highest = 0, 0.0
        for name in range(COLD_CLEAN, HOT_DIRTY + 1):
            slot = self.lists.oldest_unpinned(name)
            share = writes if self.entries.is_dirty(slot) else reads
            cost = self.write_cost if self.entries.is_dirty(slot) else self.read_cost
            if slot and self.lists.length(name) > minimum * share:
                wait = self.figure(slot, SE) + self.figure(slot, E)
                offer = wait / self.figure(slot, REFS) * share + (1 - cost)
                if not best or offer > highest:
                    best, highest = slot, offer
        return best

    def figure(self, slot: int, which: int) -> float:
        return self.figures.get(slot * FIGURES + which)

    def set_figures(self, slot: int, refs: float, forecast: float, error: float) -> None:
        self.figures.set(slot * FIGURES + REFS, refs)
        self.figures.set(slot * FIGURES + LAST, self.now)
        self.figures.set(slot * FIGURES + SE, forecast)
        self.figures.set(slot * FIGURES + E, error)

    def in_share(self, count: int) -> float:
        return count / float(self.requests.length() - self.in_start)

    def record(self, kind: int) -> None:
        """Add a request to IN, which is `requests` from `in_start` on."""
        self.now += 1
        self.requests.push(kind)
        self.in_counts.set(kind, self.in_counts.get(kind) + 1)
        # A cache that is far from full evicts nothing, and so needs no long record.
        while self.requests.length() - self.in_start > min(self.in_size, self.entries.count):
            expired = self.requests.get(self.in_start)
            self.in_counts.set(expired, self.in_counts.get(expired) - 1)
            self.in_start += 1
        length = self.requests.length() - self.in_start
        if self.in_start > length:
            for index in range(length):
                self.requests.set(index, self.requests.get(self.in_start + index))
            self.requests.set_length(length)
            self.in_start = 0


INFO = PolicyInfo(
    "ebres",
    "forecasts each entry's reuse and weighs it by the mix of requests",
    Ebres,
    {
        "alpha": Parameter(0.5, "weight of the latest interval in the forecast"),
        "read_cost": Parameter(0.2, "cost of a read"),
        "write_cost": Parameter(0.8, "cost of a write"),
        "min_len": Parameter(0.1, "least length of a list (M), as a share of the capacity"),
        "window": Parameter(0.1, "requests in IN, as a share of the capacity", maximum=0.5),
    },
    write_aware=True,
)
