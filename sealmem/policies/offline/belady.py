"""Belady's MIN (IBM Systems Journal, 1966): the most hits possible if every miss is admitted."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries
from sealmem.policies.info import PolicyInfo


class Belady(CompiledPolicy):
    """The simulator sets `next_use` before each access.

    `heap` holds pairs of a next use and a slot, the farthest first; a slot's mark is its place.
    """

    def attach(self, entries: Entries) -> int:
        self.heap = entries.int_column(2)
        self.count = self.next_use = 0
        return CompiledPolicy.attach(self, entries)

    def hit(self, slot: int, write: bool) -> None:
        self.settle(self.entries.mark(slot), self.next_use, slot)

    def admit(self, slot: int, write: bool) -> None:
        self.count += 1
        self.settle(self.count - 1, self.next_use, slot)

    def victim(self) -> int:
        return self.slot_at(0)

    def remove(self, slot: int) -> None:
        self.count -= 1
        place = self.entries.mark(slot)
        if place < self.count:
            self.settle(place, self.use_at(self.count), self.slot_at(self.count))

    def settle(self, place: int, use: int, slot: int) -> None:
        """Put the slot into the heap, moving up or down from a place that is free."""
        while place and self.use_at(parent := (place - 1) >> 1) < use:
            self.put(place, self.use_at(parent), self.slot_at(parent))
            place = parent
        while (child := 2 * place + 1) < self.count:
            if child + 1 < self.count and self.use_at(child + 1) > self.use_at(child):
                child += 1
            if self.use_at(child) <= use:
                break
            self.put(place, self.use_at(child), self.slot_at(child))
            place = child
        self.put(place, use, slot)

    def use_at(self, place: int) -> int:
        return self.heap.get(2 * place)

    def slot_at(self, place: int) -> int:
        return self.heap.get(2 * place + 1)

    def put(self, place: int, use: int, slot: int) -> None:
        self.heap.set(2 * place, use)
        self.heap.set(2 * place + 1, slot)
        self.entries.set_mark(slot, place)


INFO = PolicyInfo(
    "belady", "evicts what is needed last; the bound for the others", Belady, online=False
)
