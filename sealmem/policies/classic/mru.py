"""Most recently used, which suits a loop that is longer than the cache."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import PolicyInfo

RECENCY = 1


class Mru(CompiledPolicy):
    def hit(self, slot: int, write: bool) -> None:
        self.lists.append(RECENCY, slot)

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(RECENCY, slot)

    def victim(self) -> int:
        return self.lists.newest_unpinned(RECENCY)


INFO = PolicyInfo("mru", "evicts the most recently used", Mru)
