"""Accesses in bulk, and the numbers that stand for operations and tiers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

CHUNK = 1 << 15
READ, WRITE, DELETE = 0, 1, 2
COLD, WARM, HOT = 0, 1, 2
NOT_SAMPLED = (1 << 30) - 1  # the id of every key that a sample leaves out
UNKNOWN_SIZE = -1
# A TTL is in seconds, and 0 is none. These leave a key's expiry as it is, and end it at once.
SAME_TTL, PAST_TTL = -1.0, 1e-6


class Chunk(NamedTuple):
    """Consecutive accesses, each coded as `id << 2 | op`, with what else was read.

    Times are in seconds, and NaN where they could not be read.
    """

    codes: NDArray[np.uint32]
    sizes: NDArray[np.int64] | None = None
    times: NDArray[np.float64] | None = None
    ttls: NDArray[np.float64] | None = None

    def select(self, places: NDArray[np.intp]) -> "Chunk":
        columns: list[Any] = [None if column is None else column[places] for column in self]
        return Chunk(*columns)

    @property
    def ids(self) -> NDArray[np.uint32]:
        return self.codes >> np.uint32(2)

    @property
    def ops(self) -> NDArray[np.uint32]:
        return self.codes & np.uint32(3)
