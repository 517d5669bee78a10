"""AM-LRU: LLRU that keeps room for new clean entries, and cools a hot entry before evicting it."""

from sealmem.policies.flash import llru
from sealmem.policies.flash.llru import Llru
from sealmem.policies.info import Parameter, PolicyInfo

COLD_CLEAN, COLD_DIRTY = 1, 2


class AmLru(Llru):
    def __init__(self, dirty_weight: float, min_len: float) -> None:
        self.dirty_weight = dirty_weight
        self.min_len = min_len

    def resize(self, capacity: int) -> None:
        self.least_cold_clean = self.share(self.min_len)

    def victim(self) -> int:
        while True:
            is_short = self.lists.length(COLD_CLEAN) < self.least_cold_clean
            slot = self.cheapest(COLD_DIRTY if is_short else COLD_CLEAN)
            if not self.is_hot(slot):
                return slot or self.lists.oldest_unpinned(COLD_CLEAN)
            self.make_cold(slot)


INFO = PolicyInfo(
    "am-lru",
    "LLRU that demotes hot entries and protects new clean ones",
    AmLru,
    {
        **llru.INFO.parameters,
        "min_len": Parameter(0.1, "share of the capacity kept for cold clean entries"),
    },
    write_aware=True,
)
