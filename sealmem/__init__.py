"""A row store that keeps hot rows in memory, spills the rest and holds a memory budget."""

from sealmem.errors import (
    CorruptionError,
    DuplicateKeyError,
    Error,
    LockedError,
    MemoryBudgetError,
    PoolFullError,
    StorageError,
    TraceError,
)
from sealmem.policies.base import Policy
from sealmem.version import __version__

__all__ = [
    "CorruptionError",
    "DuplicateKeyError",
    "Error",
    "LockedError",
    "MemoryBudgetError",
    "Policy",
    "PoolFullError",
    "StorageError",
    "TraceError",
    "__version__",
]
