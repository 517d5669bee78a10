"""A row store that keeps hot rows in memory, spills the rest and holds a memory budget."""

from sealmem.errors import (
    CorruptionError,
    DuplicateKeyError,
    Error,
    InputError,
    LockedError,
    MemoryBudgetError,
    PoolFullError,
    StorageError,
    TraceError,
)
from sealmem.policies.base import Policy
from sealmem.pool import BufferPool, PoolStats
from sealmem.sizes import parse_size
from sealmem.version import __version__

__all__ = [
    "BufferPool",
    "CorruptionError",
    "DuplicateKeyError",
    "Error",
    "InputError",
    "LockedError",
    "MemoryBudgetError",
    "Policy",
    "PoolFullError",
    "PoolStats",
    "StorageError",
    "TraceError",
    "__version__",
    "parse_size",
]
