"""First in, first out."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import PolicyInfo

QUEUE = 1


class Fifo(CompiledPolicy):
    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(QUEUE, slot)

    def victim(self) -> int:
        return self.lists.oldest_unpinned(QUEUE)


INFO = PolicyInfo("fifo", "evicts the first to have come in", Fifo)
