from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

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
    """

    positions: Ints  # by id, with spare room at the end

    def __len__(self) -> int: ...
    def integer(self, table: int, value: int) -> int: ...
    def reads(self, array: NDArray[np.integer[Any]]) -> NDArray[np.uint32]:
        """The codes of accesses that read these keys of table 0."""
    def add(self, table: int, text: bytes) -> int:
        """A new id, for a key that the caller will find again by itself."""
    def text(self, id: int) -> bytes: ...
    def tables(self) -> NDArray[np.int64]:
        """The table of every id."""

class Batch:
    """Accesses on their way to a chunk."""

    keys: Keys
    keeps_sizes: bool
    page_size: int

    def __init__(self, keys: Keys, page_size: int) -> None: ...
    def add(self, id: int, op: int, size: int) -> int: ...
    def add_pages(self, table: int, block: int, block_size: int, size: int, op: int) -> bool:
        """Add every page that `size` bytes from that block touch. False if beyond all reason."""
    def is_full(self) -> bool: ...
    def take(self) -> tuple[NDArray[np.uint32], NDArray[np.int64] | None]:
        """Empty the batch, giving each access's `id << 2 | op` and its size."""
