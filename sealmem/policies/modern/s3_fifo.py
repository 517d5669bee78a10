"""S3-FIFO (Yang, Zhang, Qiu, Yue and Rashmi, SOSP 2023). An entry's mark is its 2-bit count.

Until the first eviction, keys that find the small queue full go straight to main.
"""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import Parameter, PolicyInfo

SMALL, MAIN, GHOSTS = 1, 2, 3
MOST_COUNT = 3


class S3Fifo(CompiledPolicy):
    def __init__(self, small: float, ghosts: float, threshold: int) -> None:
        self.small = small
        self.ghosts = ghosts
        self.threshold = threshold
        self.filling = True

    def resize(self, capacity: int) -> None:
        self.small_share = self.share(self.small)
        self.most_ghosts = self.share(self.ghosts)
        self.entries.trim_ghosts(GHOSTS, self.most_ghosts)

    def hit(self, slot: int, write: bool) -> None:
        self.entries.set_mark(slot, min(self.entries.mark(slot) + 1, MOST_COUNT))

    def miss(self, slot: int, write: bool) -> bool:
        self.lists.remove(slot)
        return True

    def admit(self, slot: int, write: bool) -> None:
        overflows = self.filling and self.lists.length(SMALL) >= self.small_share
        self.entries.set_mark(slot, 0)
        self.lists.append(MAIN if overflows or self.entries.is_ghost(slot) else SMALL, slot)

    def victim(self) -> int:
        if self.lists.length(SMALL) >= self.small_share:
            return self.victim_of_small() or self.victim_of_main()
        return self.victim_of_main() or self.victim_of_small() or self.victim_of_main()

    def evict(self, slot: int) -> bool:
        self.filling = False
        if self.lists.list_of(slot) == MAIN:
            return False
        self.lists.append(GHOSTS, slot)
        self.entries.trim_ghosts(GHOSTS, self.most_ghosts)
        return True

    def victim_of_small(self) -> int:
        slot = self.lists.oldest_unpinned(SMALL)
        while self.entries.mark(slot) >= self.threshold:
            self.entries.set_mark(slot, 0)
            self.lists.append(MAIN, slot)
            slot = self.lists.oldest_unpinned(SMALL)
        return slot

    def victim_of_main(self) -> int:
        slot = self.lists.oldest_unpinned(MAIN)
        while self.entries.mark(slot):
            self.entries.set_mark(slot, self.entries.mark(slot) - 1)
            self.lists.append(MAIN, slot)
            slot = self.lists.oldest_unpinned(MAIN)
        return slot


INFO = PolicyInfo(
    "s3-fifo",
    "a small FIFO filters keys before a main FIFO",
    S3Fifo,
    {
        "small": Parameter(0.1, "share of the capacity for the small queue"),
        "ghosts": Parameter(0.9, "ghosts, as a share of the capacity", maximum=16),
        "threshold": Parameter(2, "hits in the small queue that earn main", 1, 3, whole=True),
    },
)
