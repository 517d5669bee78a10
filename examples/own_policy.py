"""A policy of one's own, in plain Python: simulate it, then run a store on it."""

import random
from collections import OrderedDict
from itertools import chain

import sealmem
from sealmem.analysis import simulate


class SegmentedLru(sealmem.Policy):
    """A new row is on probation. A hit protects it, so a scan pushes out only other newcomers."""

    def __init__(self, protected_share: float = 0.8) -> None:
        self.protected_share = protected_share
        self.probation: OrderedDict[int, None] = OrderedDict()
        self.protected: OrderedDict[int, None] = OrderedDict()

    def admit(self, slot: int, write: bool) -> None:
        self.probation[slot] = None

    def hit(self, slot: int, write: bool) -> None:
        self.remove(slot)
        self.protected[slot] = None
        while len(self.protected) > self.protected_share * self.capacity:
            oldest, _ = self.protected.popitem(last=False)
            self.probation[oldest] = None

    def victim(self) -> int:
        oldest_first = chain(self.probation, self.protected)
        return next((slot for slot in oldest_first if not self.is_pinned(slot)), 0)

    def remove(self, slot: int) -> None:
        self.probation.pop(slot, None)
        self.protected.pop(slot, None)


def main() -> None:
    # Half of the reads go to 400 popular rows, and the others scan the rest.
    dice = random.Random(0)
    log = [dice.randrange(400) if time % 2 else 400 + time // 2 for time in range(20_000)]

    for result in simulate(log, policies=["lru", SegmentedLru, "auto"], capacities=[500]):
        print(f"simulated {result.policy}: {result.hit_ratio:.1%} hits")

    with sealmem.open(policy=SegmentedLru, hot_rows=500) as store:
        for key in range(max(log) + 1):
            store[key] = f"row {key}"
        before = store.stats().hits
        for key in log:
            assert store[key] == f"row {key}"
        print(f"a store on SegmentedLru: {(store.stats().hits - before) / len(log):.1%} hits")


if __name__ == "__main__":
    main()
