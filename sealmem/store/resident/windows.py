"""Sorted stretches of the keys born in memory, for scans that have no room to sort them all.

Each running scan has its own, and together they take one allowance.
"""

from sealmem.disk.record import Record
from sealmem.memory import Meter
from sealmem.store import limits
from sealmem.store.runs.sorted_rows import SortedRows
from sealmem.store.space import Space

MOST_IDLE_OPENINGS = 16  # after which a window's scan is taken to have been given up


class Window:
    """Every born key of the space from `low` up to `high`."""

    def __init__(self, space: Space, near: bytes, reverse: bool) -> None:
        self.space, self.reverse = space, reverse
        self.low, self.high = (space.low, near) if reverse else (near, space.high)
        self.keys = SortedRows(Meter(), limits.tuning.leaf_size)
        self.idle = 0

    def holds(self, record: Record) -> bool:
        return record.is_below(self.high) and not record.is_below(self.low)

    def trim(self, size: int) -> int:
        while self.keys.used() > size and self.keys.count > 1:
            if self.reverse:
                self.low = self.keys.pop_end(False) + b"\0"
            else:
                self.high = self.keys.pop_end(True)
        return 0


class Windows:
    def __init__(self) -> None:
        self.open: list[Window] = []

    def covering(self, space: Space, near: bytes, reverse: bool) -> Window | None:
        for window in self.open:
            if window.space is space and (
                window.low < near <= window.high if reverse else window.low <= near < window.high
            ):
                window.idle = 0
                return window
        return None

    def make_way(self, following: Window, allowance: int) -> int:
        """Close those that are used up, shrink the others, and return the new one's share."""
        for window in self.open.copy():
            window.idle += 1
            if window.idle > MOST_IDLE_OPENINGS or (
                window.low == following.high if following.reverse else window.high == following.low
            ):
                self.close(window)
        share = allowance // (len(self.open) + 1)
        for window in self.open:
            window.trim(share)
        return share

    def add(self, window: Window) -> int:
        self.open.append(window)
        window.space.windows += 1
        return 0

    def note_birth(self, space: Space, marker: Record, is_born: bool) -> int:
        for window in self.open:
            if window.space is space and window.holds(marker):
                if is_born:
                    window.keys.put(marker)
                else:
                    window.keys.remove(marker)
        return 0

    def close_all(self, space: Space) -> int:
        for window in self.open.copy():
            if window.space is space:
                self.close(window)
        return 0

    def close(self, window: Window) -> int:
        self.open.remove(window)
        window.space.windows -= 1
        return window.keys.clear()
