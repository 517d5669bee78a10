"""What a run reports."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class TableResult:
    """Where a table's rows were when the run ended, and how its accesses fared."""

    rows: int
    hot_rows: int
    warm_rows: int
    cold_rows: int
    accesses: int
    hits: int


@dataclass(frozen=True, kw_only=True)
class Result:
    """One run. Its figures leave out the load and the checks; those SQLite lacks are None."""

    engine: str
    warehouses: int
    scale: float
    seed: int
    memory: int | None
    transactions: int
    counts: Mapping[str, int]
    rolled_back: int
    load_seconds: float
    seconds: float
    txn_per_s: float
    mean_ms: float
    p99_ms: float
    consistent: bool
    violations: tuple[str, ...]
    checksum: str

    policy: str | None = None
    overflow: str | None = None
    hot_rows_limit: int | None = None
    load_accesses: int | None = None
    accesses: int | None = None
    hits: int | None = None
    warm_hits: int | None = None
    ghost_hits: int | None = None
    hit_ratio: float | None = None
    hot_rows: int | None = None
    warm_rows: int | None = None
    cold_rows: int | None = None
    tables: Mapping[str, TableResult] | None = None
