"""What a run reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class TableResult:
    """A table's rows by tier when the run ended, and how its accesses fared.

    Where rows move, the tiers are places: hot is in memory, warm is compressed and cold is on disk.
    With `overflow="none"` and offline, they are what the policy calls a row: warm is a ghost.
    `hits` is None offline.
    """

    rows: int
    hot_rows: int
    warm_rows: int
    cold_rows: int
    accesses: int
    hits: int | None


@dataclass(frozen=True)
class Timing:
    """The response times of one kind of transaction. They are 0 if `count` is."""

    count: int
    mean_ms: float
    p99_ms: float
    max_ms: float


@dataclass(frozen=True)
class HotTuple:
    """A tuple that the transactions asked for `requests` times. `key` is as in an access log."""

    table: str
    key: str
    requests: int


@dataclass(frozen=True, kw_only=True)
class Result:
    """One run. Its figures leave out the load, the warm-up and the checks.

    SQLite has None for `policy` and the fields after it. An `offline` result is a replay of the
    run's accesses, and has None for the times and throughputs of the transactions.
    """

    engine: str
    warehouses: int
    scale: float
    seed: int
    memory: int | None
    transactions: int
    counts: Mapping[str, int]
    rolled_back: int
    load_seconds: float | None
    seconds: float | None
    txn_per_s: float | None
    mean_ms: float | None
    p99_ms: float | None
    consistent: bool
    violations: tuple[str, ...]
    checksum: str
    offline: bool = False
    warmup_transactions: int = 0
    new_orders_per_min: float | None = None
    timings: Mapping[str, Timing] | None = None
    skipped_districts: int = 0
    empty_deliveries: int = 0
    hottest: tuple[HotTuple, ...] = field(default=(), repr=False)

    policy: str | None = None
    overflow: str | None = None
    hot_rows_limit: int | None = None
    load_accesses: int | None = None
    warmup_accesses: int | None = None
    accesses: int | None = None
    inserts: int | None = None
    hits: int | None = None
    warm_hits: int | None = None
    ghost_hits: int | None = None
    hit_ratio: float | None = None
    existing_hit_ratio: float | None = None
    hot_rows: int | None = None
    warm_rows: int | None = None
    cold_rows: int | None = None
    tables: Mapping[str, TableResult] | None = None
    classify_seconds: float | None = None


def hit_ratios(hits: int, accesses: int, inserts: int) -> dict[str, float]:
    """Both ratios of a `Result`. An insert can never hit."""
    return {
        "hit_ratio": hits / (accesses or 1),
        "existing_hit_ratio": hits / (accesses - inserts or 1),
    }
