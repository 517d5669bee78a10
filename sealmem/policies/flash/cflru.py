"""CFLRU (Park, Jung, Kang, Kim and Lee, CASES 2006).

The window at the old end of the LRU list is kept as two lists, so its oldest clean entry is found
without a search. An entry that is flushed there becomes the next victim.
"""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import Parameter, PolicyInfo

WORKING, WINDOW_CLEAN, WINDOW_DIRTY = 1, 2, 3


class CleanFirstLru(CompiledPolicy):
    def __init__(self, window: float) -> None:
        self.window = window

    def resize(self, capacity: int) -> None:
        self.window_size = self.share(self.window)

    def hit(self, slot: int, write: bool) -> None:
        self.lists.append(WORKING, slot)

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(WORKING, slot)

    def victim(self) -> int:
        self.fill_window()
        return (
            self.lists.oldest_unpinned(WINDOW_CLEAN)
            or self.lists.oldest_unpinned(WINDOW_DIRTY)
            or self.lists.oldest_unpinned(WORKING)
        )

    def cleaned(self, slot: int) -> None:
        if self.lists.list_of(slot) == WINDOW_DIRTY:
            self.lists.prepend(WINDOW_CLEAN, slot)

    def fill_window(self) -> None:
        room = self.window_size - self.lists.length(WINDOW_CLEAN) - self.lists.length(WINDOW_DIRTY)
        for _ in range(min(room, self.lists.length(WORKING))):
            slot = self.lists.oldest(WORKING)
            self.lists.append(WINDOW_DIRTY if self.entries.is_dirty(slot) else WINDOW_CLEAN, slot)


INFO = PolicyInfo(
    "cflru",
    "LRU that takes clean entries first from its old end",
    CleanFirstLru,
    {"window": Parameter(0.1, "share of the capacity that is clean-first")},
    write_aware=True,
)
