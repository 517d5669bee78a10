"""ARC (Megiddo and Modha, FAST 2003). A ghost's mark names the list that it was put in."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import PolicyInfo

T1, T2, B1, B2 = 1, 2, 3, 4


class Arc(CompiledPolicy):
    def __init__(self) -> None:
        self.target = 0.0

    def resize(self, capacity: int) -> None:
        self.target = min(self.target, float(capacity))
        self.trim_directory()

    def hit(self, slot: int, write: bool) -> None:
        self.lists.append(T2, slot)

    def miss(self, slot: int, write: bool) -> bool:
        """A ghost moves T1's target towards the list that would have kept it."""
        b1 = float(self.lists.length(B1))
        b2 = float(self.lists.length(B2))
        if self.lists.list_of(slot) == B1:
            self.target = min(self.target + max(1.0, b2 / b1), float(self.capacity))
        elif self.lists.list_of(slot) == B2:
            self.target = max(self.target - max(1.0, b1 / b2), 0.0)
        self.lists.remove(slot)
        return True

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(T2 if self.entries.is_ghost(slot) else T1, slot)
        self.trim_directory()

    def victim(self) -> int:
        """The paper's REPLACE."""
        t1 = self.lists.length(T1)
        from_b2 = self.entries.mark(self.entries.incoming) == B2
        if t1 > self.target or (from_b2 and t1 == self.target):
            return self.lists.oldest_unpinned(T1) or self.lists.oldest_unpinned(T2)
        return self.lists.oldest_unpinned(T2) or self.lists.oldest_unpinned(T1)

    def evict(self, slot: int) -> bool:
        ghosts = B1 if self.lists.list_of(slot) == T1 else B2
        self.lists.append(ghosts, slot)
        self.entries.set_mark(slot, ghosts)
        self.entries.trim_ghosts(ghosts, self.capacity)
        return True

    def trim_directory(self) -> None:
        """Hold T1 + B1 to C, and all four lists to 2 C."""
        room = self.capacity - self.lists.length(T1)
        self.entries.trim_ghosts(B1, max(0, room))
        room += self.capacity - self.lists.length(B1) - self.lists.length(T2)
        self.entries.trim_ghosts(B2, max(0, room))


INFO = PolicyInfo("arc", "balances recency and frequency by its ghosts' hits", Arc)
