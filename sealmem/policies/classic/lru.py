"""Least recently used."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import PolicyInfo

RECENCY = 1


class Lru(CompiledPolicy):
    def hit(self, slot: int, write: bool) -> None:
        self.lists.append(RECENCY, slot)

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(RECENCY, slot)

    def victim(self) -> int:
        return self.lists.oldest_unpinned(RECENCY)


INFO = PolicyInfo("lru", "evicts the least recently used", Lru)
