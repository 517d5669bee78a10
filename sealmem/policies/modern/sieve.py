"""SIEVE (Zhang, Yang, Yue, Vigfusson and Rashmi, NSDI 2024). A mark is the visited bit."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import PolicyInfo

QUEUE = 1


class Sieve(CompiledPolicy):
    def __init__(self) -> None:
        self.hand = 0

    def hit(self, slot: int, write: bool) -> None:
        self.entries.set_mark(slot, 1)

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(QUEUE, slot)

    def victim(self) -> int:
        if not self.lists.oldest_unpinned(QUEUE):
            return 0
        slot = self.hand or self.lists.oldest(QUEUE)
        while self.entries.mark(slot) or self.entries.pins(slot):
            self.entries.set_mark(slot, 0)
            slot = self.lists.newer(slot) or self.lists.oldest(QUEUE)
        self.hand = slot
        return slot

    def remove(self, slot: int) -> None:
        if slot == self.hand:
            self.hand = self.lists.newer(slot)
        self.lists.remove(slot)


INFO = PolicyInfo("sieve", "a hand sweeps a FIFO and evicts the first unvisited entry", Sieve)
