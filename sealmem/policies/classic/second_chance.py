"""Second chance, also known as CLOCK. An entry's mark is its reference bit."""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import PolicyInfo

QUEUE = 1


class SecondChance(CompiledPolicy):
    def hit(self, slot: int, write: bool) -> None:
        self.entries.set_mark(slot, 1)

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(QUEUE, slot)

    def victim(self) -> int:
        slot = self.lists.oldest_unpinned(QUEUE)
        while self.entries.mark(slot):
            self.entries.set_mark(slot, 0)
            self.lists.append(QUEUE, slot)
            slot = self.lists.oldest_unpinned(QUEUE)
        return slot


INFO = PolicyInfo("second-chance", "FIFO that spares an entry once if it was hit", SecondChance)
