"""Not recently used: one list for each class, 2 x referenced + dirty.

The referenced bits are cleared every C accesses. That moves at most one entry for each access.
"""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import PolicyInfo

CLEAN, DIRTY, REFERENCED_CLEAN, REFERENCED_DIRTY = 1, 2, 3, 4


class Nru(CompiledPolicy):
    def __init__(self) -> None:
        self.accesses = 0

    def hit(self, slot: int, write: bool) -> None:
        self.reference(slot)

    def admit(self, slot: int, write: bool) -> None:
        self.reference(slot)

    def victim(self) -> int:
        return (
            self.lists.oldest_unpinned(CLEAN)
            or self.lists.oldest_unpinned(DIRTY)
            or self.lists.oldest_unpinned(REFERENCED_CLEAN)
            or self.lists.oldest_unpinned(REFERENCED_DIRTY)
        )

    def cleaned(self, slot: int) -> None:
        self.lists.append(CLEAN if self.lists.list_of(slot) == DIRTY else REFERENCED_CLEAN, slot)

    def reference(self, slot: int) -> None:
        dirty = self.entries.is_dirty(slot)
        self.lists.append(REFERENCED_DIRTY if dirty else REFERENCED_CLEAN, slot)
        self.accesses += 1
        if self.accesses >= self.capacity:
            self.accesses = 0
            self.lists.spill(REFERENCED_CLEAN, 0, CLEAN)
            self.lists.spill(REFERENCED_DIRTY, 0, DIRTY)


INFO = PolicyInfo("nru", "evicts by class: unreferenced first, then clean", Nru, write_aware=True)
