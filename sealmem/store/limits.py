"""The limits that the docs state, and the sizes that tests shrink to reach rare paths."""

from dataclasses import dataclass

SMALLEST_BUDGET = 256 << 10
SMALLEST_MAX_DISK = 1 << 20
LARGEST_KEY = 64 << 10
# Each file's first and last keys stay in memory, and a checkpoint makes some ten copies of them. So
# more than a few long keys need a budget of many times what they are longer by.
LONG_KEY, FEW_LONG_KEYS = 8 << 10, 512 << 10
BUDGET_PER_KEY_BYTE = {"with a path": 1024, "temporary": 128}
LARGEST_VALUE = 1 << 30
LARGEST_INDEX_ENTRY = 2000
DEEPEST_NESTING = 200
# Expanding a block costs about as much as the rest of a cached read, so lz4 must save a third.
LEAST_RATIO = 1.5


@dataclass(frozen=True)
class Tuning:
    block_size: int = 4096
    section_blocks: int = 64
    smallest_file: int = 512 << 10  # a journal may grow as long, and as much waste is let be
    large_value: int = 16 << 10
    buffer_size: int = 0  # 0 leaves it to the budget
    leaf_size: int = 4096
    fingerprint_mask: int = 0xFFFFFFFF
    warm_share: float = 1 / 4  # of the memory that rows may use
    most_undo: int = 0  # bytes, past which a transaction goes to disk; 0 leaves it to the budget
    upkeep_step: int = 16 << 10  # of changes, between two turns of merging
    births_window: int = 0  # 0 leaves it to the budget; any other size is always used


tuning = Tuning()
