"""The future of each access, for Belady's policy."""

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.logs import chunks
from sealmem.analysis.logs.numbering import load, to_array
from sealmem.memory import Ints, Meter

DELETE = chunks.DELETE
NEVER = (1 << 63) - 1


class Lookahead:
    """Takes a log's chunks from last to first, and tells when each access's key is next used."""

    def __init__(self, keys: int) -> None:
        meter = Meter()
        self.upcoming, self.times = Ints(meter), Ints(meter)
        load(self.upcoming, np.full(keys, NEVER))

    def next_uses(self, chunk: chunks.Chunk, start: int) -> NDArray[np.int64]:
        load(self.times, chunk.codes)
        for index in range(self.times.length() - 1, -1, -1):
            key, op = self.times.get(index) >> 2, self.times.get(index) & 3
            self.times.set(index, self.upcoming.get(key))
            self.upcoming.set(key, NEVER if op == DELETE else start + index)
        return to_array(self.times, np.int64)
