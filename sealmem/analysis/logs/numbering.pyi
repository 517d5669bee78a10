from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.logs.chunks import Chunk
from sealmem.memory import Ints, Region

_Number = TypeVar("_Number", np.int64, np.uint64, np.float64)

def load(region: Ints, array: NDArray[np.integer[Any]]) -> None:
    """Replace the region's numbers with the array's."""

def to_array(region: Region, dtype: type[_Number]) -> NDArray[_Number]:
    """A read-only copy."""

def gather(
    region: Region, indexes: NDArray[np.integer[Any]], dtype: type[_Number]
) -> NDArray[_Number]: ...

class Keys:
    """Gives each distinct key of each table an id, counting from 0.

    A text key's position is its id. An integer's is itself, plus 2**48 for each earlier table.
    A key whose hash falls outside the `sample` is not kept, and its id is NOT_SAMPLED.
    """

    positions: Ints  # by id, with spare room at the end

    def __init__(self, sample: float = 1) -> None: ...
    def __len__(self) -> int: ...
    def integer(self, table: int, value: int) -> int: ...
    def reads(self, array: NDArray[np.integer[Any]]) -> NDArray[np.uint32]:
        """The codes of accesses that read these keys of table 0."""
    def written(self, table: int, text: bytes) -> int:
        """The id of a key in a text log, where 7 is an integer and 007 is text."""
    def add(self, table: int, text: bytes) -> int:
        """A new id, for a key that the caller will find again by itself."""
    def text(self, id: int) -> bytes: ...
    def ids_of_text(self) -> NDArray[np.intp]:
        """The ids of the keys that are not integers."""
    def tables(self) -> NDArray[np.int64]:
        """The table of every id."""

class Batch:
    """Accesses on their way to a chunk. Each takes the `time` and `ttl` that are set."""

    keys: Keys
    count: int
    keeps_sizes: bool
    keeps_times: bool
    keeps_ttls: bool
    time: float
    ttl: float
    page_size: int

    def __init__(self, keys: Keys, page_size: int) -> None: ...
    def add(self, id: int, op: int, size: int) -> None: ...
    def add_pages(self, table: int, block: int, block_size: int, size: int, op: int) -> bool:
        """Add every page that `size` bytes from that block touch. False if beyond all reason."""
    def repeat(self, start: int, times: int) -> bool:
        """Have the accesses from `start` on so many times. False drops them, as too many."""
    def is_full(self) -> bool: ...
    def take(self) -> Chunk:
        """Empty the batch."""
