"""A row store that keeps hot rows in memory, spills the rest and holds a memory budget."""

from importlib import import_module
from typing import TYPE_CHECKING

from sealmem.errors import (
    CorruptionError,
    DuplicateKeyError,
    Error,
    InputError,
    LockedError,
    MemoryBudgetError,
    PoolFullError,
    StateError,
    StorageError,
    TraceError,
)
from sealmem.policies.custom import Policy
from sealmem.policies.info import PolicyInfo
from sealmem.policies.registry import list_policies
from sealmem.pool import BufferPool, PoolStats
from sealmem.sizes import parse_size
from sealmem.store.durability.salvage import SalvageReport, salvage
from sealmem.store.stats import Stats
from sealmem.store.store import Store, open
from sealmem.store.table import Table
from sealmem.version import __version__

if TYPE_CHECKING:
    from sealmem.analysis import classify, generate, load_trace, lru_curve, simulate
    from sealmem.playback import ReplayResult, replay
else:
    # The analysis brings numpy with it, so it is imported on first use.
    def __getattr__(name):
        if name not in (*__all__, "analysis"):
            raise AttributeError(f"module 'sealmem' has no attribute {name!r}")
        if name in ("replay", "ReplayResult"):
            return getattr(import_module("sealmem.playback"), name)
        analysis = import_module("sealmem.analysis")
        return analysis if name == "analysis" else getattr(analysis, name)


__all__ = [
    "BufferPool",
    "CorruptionError",
    "DuplicateKeyError",
    "Error",
    "InputError",
    "LockedError",
    "MemoryBudgetError",
    "Policy",
    "PolicyInfo",
    "PoolFullError",
    "PoolStats",
    "ReplayResult",
    "SalvageReport",
    "StateError",
    "Stats",
    "StorageError",
    "Store",
    "Table",
    "TraceError",
    "__version__",
    "classify",
    "generate",
    "list_policies",
    "load_trace",
    "lru_curve",
    "open",
    "parse_size",
    "replay",
    "salvage",
    "simulate",
]
