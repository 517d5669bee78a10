"""Last in, first out. A write counts as coming in again."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import PolicyInfo

STACK = 1


class Lifo(CompiledPolicy):
    def hit(self, slot: int, write: bool) -> None:
        if write:
            self.lists.append(STACK, slot)

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(STACK, slot)

    def victim(self) -> int:
        return self.lists.newest_unpinned(STACK)


INFO = PolicyInfo("lifo", "evicts the last to have come in or been written", Lifo)
