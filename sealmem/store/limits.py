"""The limits that the docs state, and the sizes that tests shrink to reach rare paths."""

from dataclasses import dataclass

SMALLEST_BUDGET = 256 << 10
SMALLEST_MAX_DISK = 1 << 20
LARGEST_KEY = 64 << 10
LARGEST_VALUE = 1 << 30
LARGEST_INDEX_ENTRY = 2000
DEEPEST_NESTING = 200


@dataclass(frozen=True)
class Tuning:
    block_size: int = 4096
    smallest_segment: int = 512 << 10
    leaf_size: int = 4096
    fingerprint_mask: int = 0xFFFFFFFF
    warm_share: float = 1 / 4  # of the memory that rows may use
    undo_share: float = 1 / 16  # of the budget; old versions past it go to disk


tuning = Tuning()
