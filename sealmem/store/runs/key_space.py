"""The keys that start with one number: a table's rows, the mapping's, or an index's entries."""

from bisect import bisect_left, bisect_right

from sealmem.disk.record import Record, key_prefix

BOUND_COST = 56  # beside its bytes


class KeySpace:
    """A *gap* is a range in which a scan found only tombstones. Without them, a queue that is
    drained from its front would pass over all its dead rows again for each one that it takes.
    """

    def __init__(self, number: int, is_index: bool) -> None:
        self.number = number
        self.is_index = is_index
        self.low = key_prefix(number)
        self.high = self.low + b"\xff"
        self.rows = self.weight = 0  # of the live rows, in every tier
        self.buffered = 0
        self.raw_blocks_due = self.failures_to_compress = 0
        self.comparable: set[object] = set()  # the kinds of bound that it has been seen to hold
        self.gaps: list[bytes] = []  # the start and the end of each, in order

    def skip_gap(self, bound: bytes, reverse: bool) -> bytes:
        """Move a scan's bound to the far side of the gap that it is in, if any."""
        at = bisect_left(self.gaps, bound) if reverse else bisect_right(self.gaps, bound)
        return self.gaps[at - reverse] if at & 1 else bound

    def note_gap(self, low: bytes, high: bytes) -> int:
        """This and `note_birth` return the growth in memory."""
        if low >= high:
            return 0
        first, last = bisect_left(self.gaps, low), bisect_right(self.gaps, high)
        return self.splice(first, last, [low] * (1 - (first & 1)) + [high] * (1 - (last & 1)))

    def note_birth(self, record: Record) -> int:
        key = record.key_bytes()
        at = bisect_right(self.gaps, key)
        if not at & 1:
            return 0
        low, high = self.gaps[at - 1], self.gaps[at]
        growth = self.splice(at - 1, at + 1, [])
        return growth + self.note_gap(low, key) + self.note_gap(key + b"\0", high)

    def splice(self, first: int, last: int, bounds: list[bytes]) -> int:
        growth = sum(map(len, bounds)) - sum(map(len, self.gaps[first:last]))
        self.gaps[first:last] = bounds
        return growth + BOUND_COST * (len(bounds) - (last - first))
