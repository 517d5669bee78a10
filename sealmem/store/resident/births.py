"""Gives scans the keys that were born in memory, of which the cold tier knows nothing.

They are put in order when a scan first needs them, and kept so while scans go on, so a store that
is never scanned pays nothing. If that does not fit the budget, the rows are saved, and then are no
longer newborn. Where nothing can be written, a scan sorts one *window* of the keys at a time.
"""

from contextlib import suppress

from sealmem.disk.record import Record
from sealmem.errors import StorageError
from sealmem.store import limits
from sealmem.store.resident.admission import Admission
from sealmem.store.resident.tiers import Tiers
from sealmem.store.resident.windows import Window
from sealmem.store.runs.ranges import Range
from sealmem.store.space import Space

LEAST_CREDIT = 1 << 20  # bytes of keys that may come and go between two scans


class Births:
    def __init__(self, tiers: Tiers, admission: Admission) -> None:
        self.tiers, self.admission = tiers, admission
        self.forced_window = limits.tuning.births_window
        self.marker = Record()

    def step(self, space: Space, keys: Range) -> bool:
        """Take the range to its next key, and tell whether there is one."""
        tiers = self.tiers
        while not keys.is_finished:
            if space.has_order or not space.born_bytes:
                space.order_credit = LEAST_CREDIT + 2 * space.born_bytes
                return keys.step(tiers.born if space.has_order else None, None)
            window = tiers.windows.covering(space, keys.near_bound(), keys.reverse)
            if window is None:
                if self.order_all(space):
                    continue
                window = self.open_window(space, keys)
            far = keys.far_bound()
            edge = max(far, window.low) if keys.reverse else min(far, window.high)
            if keys.step(window.keys, None if edge == far else edge):
                return True
        return False

    def order_all(self, space: Space) -> bool:
        tiers = self.tiers
        fits = self.admission.has_room(2 * space.born_bytes + 4096)
        if self.forced_window or not (fits or tiers.spills):
            return False
        tiers.drop_order(space)
        residents = tiers.born_rows(space)
        with suppress(StorageError):
            try:
                while residents.step():
                    if residents.row.space != space.number:
                        continue
                    if fits:
                        self.marker.use_key_of(residents.row)
                        tiers.born.put(self.marker)
                    else:
                        tiers.save(space, residents.location, residents.row, False)
            except BaseException:
                tiers.born.remove_between(space.low, space.high)
                raise
            space.has_order = True
        return space.has_order

    def open_window(self, space: Space, keys: Range) -> Window:
        """Windows are outside the budget, within the slack that the memory bound allows."""
        window = Window(space, keys.near_bound(), keys.reverse)
        allowance = self.forced_window or (self.admission.budget >> 5) + (1 << 20)
        size = self.tiers.windows.make_way(window, allowance)
        residents = self.tiers.born_rows(space)
        while residents.step():
            if window.holds(residents.row):
                self.marker.use_key_of(residents.row)
                window.keys.put(self.marker)
                window.trim(size)
        self.tiers.windows.add(window)
        space.order_credit = size >> 1
        return window
