"""ARCold: the lists of ARC (Megiddo and Modha, FAST 2003) with fixed shares, as a classifier.

T1 and T2 are hot, B1 and B2 are warm, and every other key is cold. T1 and T2 lend each other
unused room, so nothing is evicted while memory is free.
"""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import Parameter, PolicyInfo

T1, T2, B1, B2 = 1, 2, 3, 4


class ArCold(CompiledPolicy):
    def __init__(self, t1: float, b1: float, b2: float) -> None:
        self.t1 = t1
        self.b1 = b1
        self.b2 = b2

    def resize(self, capacity: int) -> None:
        self.t1_share = self.share(self.t1)
        self.b1_size = self.share(self.b1)
        self.b2_size = self.share(self.b2)
        self.entries.trim_ghosts(B1, self.b1_size)
        self.entries.trim_ghosts(B2, self.b2_size)

    def hit(self, slot: int, write: bool) -> None:
        self.lists.append(T2, slot)

    def miss(self, slot: int, write: bool) -> bool:
        self.lists.remove(slot)
        return True

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(T2 if self.entries.is_ghost(slot) else T1, slot)

    def victim(self) -> int:
        """Cool the oldest of T1 while it holds its share, else the oldest of T2."""
        if self.lists.length(T1) >= self.t1_share:
            return self.lists.oldest_unpinned(T1) or self.lists.oldest_unpinned(T2)
        return self.lists.oldest_unpinned(T2) or self.lists.oldest_unpinned(T1)

    def evict(self, slot: int) -> bool:
        if self.lists.list_of(slot) == T1:
            self.lists.append(B1, slot)
            self.entries.trim_ghosts(B1, self.b1_size)
        else:
            self.lists.append(B2, slot)
            self.entries.trim_ghosts(B2, self.b2_size)
        return True


INFO = PolicyInfo(
    "arcold",
    "ARC's four lists with fixed shares",
    ArCold,
    {
        "t1": Parameter(0.4, "share of the capacity for keys seen once (T1)"),
        "b1": Parameter(0.3, "ghosts of T1, as a share of the capacity", maximum=16),
        "b2": Parameter(0.3, "ghosts of T2, as a share of the capacity", maximum=16),
    },
)
