"""2QCold: 2Q (Johnson and Shasha, VLDB 1994) as a classifier of tuples.

A1in and Am are hot, A1out is warm, and every other key is cold. No rule reads the order of the
cold keys, so they are not listed.
"""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import Parameter, PolicyInfo

A1IN, AM, A1OUT = 1, 2, 3


class TwoQCold(CompiledPolicy):
    def __init__(self, kin: float, kout: float) -> None:
        self.kin = kin
        self.kout = kout

    def resize(self, capacity: int) -> None:
        self.a1in_share = self.share(self.kin)
        self.a1out_size = self.share(self.kout)
        self.entries.trim_ghosts(A1OUT, self.a1out_size)

    def hit(self, slot: int, write: bool) -> None:
        if self.lists.list_of(slot) == AM:
            self.lists.append(AM, slot)

    def miss(self, slot: int, write: bool) -> bool:
        self.lists.remove(slot)
        return True

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(AM if self.entries.is_ghost(slot) else A1IN, slot)

    def victim(self) -> int:
        """Cool the oldest of A1in while it holds its share, else the oldest of Am."""
        if self.lists.length(A1IN) >= self.a1in_share:
            return self.lists.oldest_unpinned(A1IN) or self.lists.oldest_unpinned(AM)
        return self.lists.oldest_unpinned(AM) or self.lists.oldest_unpinned(A1IN)

    def evict(self, slot: int) -> bool:
        self.lists.append(A1OUT, slot)
        self.entries.trim_ghosts(A1OUT, self.a1out_size)
        return True


INFO = PolicyInfo(
    "2qcold",
    "2Q that keeps every victim warm for a while",
    TwoQCold,
    {
        "kin": Parameter(0.25, "share of the capacity for keys seen once (A1in)"),
        "kout": Parameter(0.5, "ghosts (A1out), as a share of the capacity", maximum=16),
    },
)
