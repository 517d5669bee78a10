"""Simplified 2Q: a key is admitted only when it misses for the second time."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import Parameter, PolicyInfo

RECENCY, SEEN = 1, 2


class SimpleTwoQ(CompiledPolicy):
    def __init__(self, ghosts: float) -> None:
        self.ghosts = ghosts

    def resize(self, capacity: int) -> None:
        self.seen_size = self.share(self.ghosts)
        self.entries.trim_ghosts(SEEN, self.seen_size)

    def hit(self, slot: int, write: bool) -> None:
        self.lists.append(RECENCY, slot)

    def miss(self, slot: int, write: bool) -> bool:
        self.lists.remove(slot)
        return self.entries.is_ghost(slot)

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(RECENCY, slot)

    def decline(self, slot: int) -> bool:
        self.lists.append(SEEN, slot)
        self.entries.trim_ghosts(SEEN, self.seen_size)
        return True

    def victim(self) -> int:
        return self.lists.oldest_unpinned(RECENCY)


INFO = PolicyInfo(
    "s2q",
    "LRU that admits a key only at its second miss",
    SimpleTwoQ,
    {"ghosts": Parameter(0.5, "keys seen once, as a share of the capacity", maximum=16)},
)
