"""LLRU: four LRU lists, each of which offers its oldest entry at a cost.

An entry's mark counts its accesses.
"""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import Parameter, PolicyInfo

COLD_CLEAN, COLD_DIRTY, HOT_CLEAN, HOT_DIRTY = 1, 2, 3, 4
MOST_COUNT = 1 << 30


class Llru(CompiledPolicy):
    def __init__(self, dirty_weight: float) -> None:
        self.dirty_weight = dirty_weight

    def hit(self, slot: int, write: bool) -> None:
        self.entries.set_mark(slot, min(self.entries.mark(slot) + 1, MOST_COUNT))
        self.lists.append(HOT_DIRTY if self.entries.is_dirty(slot) else HOT_CLEAN, slot)

    def admit(self, slot: int, write: bool) -> None:
        self.make_cold(slot)

    def victim(self) -> int:
        return self.cheapest(COLD_CLEAN)

    def cleaned(self, slot: int) -> None:
        self.lists.append(HOT_CLEAN if self.is_hot(slot) else COLD_CLEAN, slot)

    def is_hot(self, slot: int) -> bool:
        return self.lists.list_of(slot) >= HOT_CLEAN

    def make_cold(self, slot: int) -> None:
        self.entries.set_mark(slot, 1)
        self.lists.append(COLD_DIRTY if self.entries.is_dirty(slot) else COLD_CLEAN, slot)

    def cheapest(self, first_list: int) -> int:
        """The best offer of the lists from that one on; the earlier list wins a tie."""
        best = 0
        for name in range(first_list, HOT_DIRTY + 1):
            slot = self.lists.oldest_unpinned(name)
            if slot and (not best or self.cost(slot) < self.cost(best)):
                best = slot
        return best

    def cost(self, slot: int) -> float:
        return self.entries.mark(slot) * (self.dirty_weight if self.entries.is_dirty(slot) else 1.0)


INFO = PolicyInfo(
    "llru",
    "evicts the cheapest by access count and dirtiness",
    Llru,
    {"dirty_weight": Parameter(18, "cost of a dirty entry; a clean one costs 1", maximum=1e6)},
    write_aware=True,
)
