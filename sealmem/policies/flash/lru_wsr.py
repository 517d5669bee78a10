"""LRU-WSR (Jung, Shim, Park, Kang and Cha, 2008). An entry's mark is its cold flag."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import PolicyInfo

RECENCY = 1


class LruWsr(CompiledPolicy):
    def hit(self, slot: int, write: bool) -> None:
        self.entries.set_mark(slot, 0)
        self.lists.append(RECENCY, slot)

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(RECENCY, slot)

    def victim(self) -> int:
        slot = self.lists.oldest_unpinned(RECENCY)
        while self.entries.is_dirty(slot) and not self.entries.mark(slot):
            self.entries.set_mark(slot, 1)
            self.lists.append(RECENCY, slot)
            slot = self.lists.oldest_unpinned(RECENCY)
        return slot


INFO = PolicyInfo(
    "lru-wsr", "LRU that gives a dirty entry a second round", LruWsr, write_aware=True
)
