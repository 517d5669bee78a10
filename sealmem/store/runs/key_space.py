"""The keys that start with one number: a table's rows, the mapping's, or an index's entries."""

from bisect import bisect_left, bisect_right

from sealmem.disk.record import Record, key_prefix

MOST_GAPS = 1024
LONGEST_GAP_KEY = 128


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
        if len(self.gaps) >= 2 * MOST_GAPS:
            self.gaps.clear()
        if low < high and max(len(low), len(high)) <= LONGEST_GAP_KEY:
            first, last = bisect_left(self.gaps, low), bisect_right(self.gaps, high)
            self.gaps[first:last] = [low] * (1 - (first & 1)) + [high] * (1 - (last & 1))
        return 0

    def note_birth(self, record: Record) -> int:
        key = record.key_bytes()
        at = bisect_right(self.gaps, key)
        if at & 1:
            low, high = self.gaps[at - 1], self.gaps[at]
            del self.gaps[at - 1 : at + 1]
            self.note_gap(low, key)
            self.note_gap(key + b"\0", high)
        return 0
