"""Accesses in bulk, and the numbers that stand for operations and tiers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CHUNK = 1 << 15
READ, WRITE, DELETE = 0, 1, 2
COLD, WARM, HOT = 0, 1, 2


class Chunk(NamedTuple):
    """Consecutive accesses, each coded as `id << 2 | op`, with their sizes if those were read."""

    codes: NDArray[np.uint32]
    sizes: NDArray[np.int64] | None = None

    @property
    def ids(self) -> NDArray[np.uint32]:
        return self.codes >> np.uint32(2)

    @property
    def ops(self) -> NDArray[np.uint32]:
        return self.codes & np.uint32(3)
