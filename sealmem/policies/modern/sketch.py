"""A count-min sketch of 4-bit counters."""

from sealmem.memory import Ints, Meter

ROWS = 4
BLOCK = 8  # words in a cache line; a key's four counters share one
MOST_COUNT = 15
LOW_THREE_BITS = 0x7777777777777777


class Sketch:
    """Estimates how often a hash was added. It has one word, or 16 counters, for each key."""

    def __init__(self, meter: Meter) -> None:
        self.words = Ints(meter)
        self.words.set_length(BLOCK)

    def fit(self, keys: int) -> None:
        """Grow or shrink to suit that many keys. No estimate falls by growing."""
        while (length := self.words.length()) < keys:
            self.words.set_length(2 * length)
            for index in range(length):
                self.words.set(length + index, self.words.get(index))
        while self.words.length() > max(BLOCK, 4 * keys):
            self.words.set_length(self.words.length() // 2)

    def estimate(self, hashed: int) -> int:
        least = MOST_COUNT
        for row in range(ROWS):
            word = self.words.get(self.word_index(hashed, row))
            count = word >> self.shift(hashed, row) & MOST_COUNT
            least = min(least, count)
        return least

    def add(self, hashed: int) -> None:
        one = 1
        for row in range(ROWS):
            index, shift = self.word_index(hashed, row), self.shift(hashed, row)
            word = self.words.get(index)
            count = word >> shift & MOST_COUNT
            if count < MOST_COUNT:
                self.words.set(index, word + (one << shift))

    def halve(self) -> None:
        for index in range(self.words.length()):
            self.words.set(index, self.words.get(index) >> 1 & LOW_THREE_BITS)

    def word_index(self, hashed: int, row: int) -> int:
        """The hash's top 44 bits choose the block, and five of the rest serve each row."""
        block = (hashed >> 20) * BLOCK & self.words.length() - 1
        return block + 2 * row + (hashed >> 5 * row & 1)

    def shift(self, hashed: int, row: int) -> int:
        return 4 * (hashed >> 5 * row + 1 & 15)
