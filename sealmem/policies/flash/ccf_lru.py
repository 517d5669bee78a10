"""CCF-LRU (Li, Jin, Su, Cui and Yue, 2009). An entry's mark is its cold flag."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import PolicyInfo

COLD_CLEAN, MIXED = 1, 2


class ColdCleanFirstLru(CompiledPolicy):
    def hit(self, slot: int, write: bool) -> None:
        self.entries.set_mark(slot, 0)
        self.lists.append(MIXED, slot)

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(MIXED if write else COLD_CLEAN, slot)

    def victim(self) -> int:
        return (
            self.lists.oldest_unpinned(COLD_CLEAN)
            or self.walk_mixed()
            or self.lists.oldest_unpinned(COLD_CLEAN)
        )

    def walk_mixed(self) -> int:
        """Find a flagged dirty entry, cooling the entries before it."""
        while slot := self.lists.oldest_unpinned(MIXED):
            if not self.entries.is_dirty(slot):
                self.lists.append(COLD_CLEAN, slot)
            elif self.entries.mark(slot):
                return slot
            else:
                self.entries.set_mark(slot, 1)
                self.lists.append(MIXED, slot)
        return 0


INFO = PolicyInfo(
    "ccf-lru", "evicts clean entries that were seen once first", ColdCleanFirstLru, write_aware=True
)
