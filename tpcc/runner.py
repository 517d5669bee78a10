"""One whole run: load, check, drive, check again."""

import os
from collections.abc import Callable
from typing import Any

import sealmem
from sealmem import InputError
from tpcc.budget import roomy_budget, tight_budget
from tpcc.checks import violations
from tpcc.driver import drive
from tpcc.engines.base import Engine
from tpcc.engines.sqlite import open_sqlite
from tpcc.engines.store import StoreEngine
from tpcc.loader import load
from tpcc.progress import Progress, silent
from tpcc.result import Result
from tpcc.workload import DEFAULT_TRANSACTIONS, Mix, Workload

ENGINES = ("sealmem", "sqlite", "sqlite-wal", "sqlite-memory")


def run(
    *,
    warehouses: int = 1,
    transactions: int = DEFAULT_TRANSACTIONS,
    scale: float = 1.0,
    mix: Mix = "standard",
    seed: int = 0,
    engine: str = "sealmem",
    memory: int | str | None = None,
    policy: str | Callable[[], sealmem.Policy] = "arcold",
    overflow: str = "tiered",
    hot_rows: int | None = None,
    direct_io: bool = False,
    path: str | os.PathLike[str] | None = None,
    record: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Result:
    """Load a new database, run transactions on it, and check it before and after.

    `policy`, `overflow`, `hot_rows`, `direct_io` and `record` are those of `sealmem.open`; SQLite
    takes `memory` as the size of its cache. Without `memory`, the budget forces rows out, unless
    `hot_rows` or `overflow` says that they are to stay. `path` is a new folder to leave the
    database in.
    """
    workload = Workload.of(warehouses, scale, transactions, mix, seed)
    _check_places(engine, path, record)
    if memory is None:
        spills = overflow in ("tiered", "disk") and hot_rows is None
        memory = tight_budget(workload) if spills else roomy_budget(workload)
    budget = sealmem.parse_size(memory, "memory")

    if engine != "sealmem":
        cache = None if engine == "sqlite-memory" else budget
        with open_sqlite(cache, path, wal=engine == "sqlite-wal") as database:
            return Result(engine=engine, memory=cache, **_measure(database, workload, progress))

    with sealmem.open(
        path,
        memory=memory,
        policy=policy,
        overflow=overflow,
        hot_rows=hot_rows,
        direct_io=direct_io,
        record=record,
        hash_seed=seed,
    ) as store:
        tables = StoreEngine(store)
        return Result(
            engine=engine,
            memory=budget,
            policy=policy if isinstance(policy, str) else getattr(policy, "__name__", repr(policy)),
            overflow=overflow,
            hot_rows_limit=hot_rows,
            **_measure(tables, workload, progress),
            **tables.figures(),
        )


def check_engine(engine: str) -> None:
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}; accepted: {', '.join(ENGINES)}")


def _check_places(engine: str, path: str | os.PathLike[str] | None, record: object) -> None:
    check_engine(engine)
    if record is not None and engine != "sealmem":
        raise InputError(f"only the sealmem engine can record a log, not {engine}")
    if path is None:
        return
    if engine == "sqlite-memory":
        raise InputError("the sqlite-memory engine has no file to leave at a path")
    if not os.fspath(path):
        raise InputError("the path is empty; name a new or empty folder")
    if os.path.lexists(path) and (not os.path.isdir(path) or os.listdir(path)):
        raise InputError(
            f"{os.fspath(path)} already exists; every run loads afresh, "
            "so name a new or empty folder"
        )


def _measure(engine: Engine, workload: Workload, progress: Progress) -> dict[str, Any]:
    """The fields of a `Result` that every engine has."""
    load_seconds = load(engine, workload, progress)
    progress("checking the load", 0)
    found = [f"after the load, {text}" for text in violations(engine).values()]
    measured = drive(engine, workload, progress)
    progress("checking", 0)
    found += [f"after the run, {text}" for text in violations(engine).values()]
    progress("checking", 0.4)
    measured.checksum.add_rows(engine)
    return {
        "warehouses": workload.size.warehouses,
        "scale": workload.size.scale,
        "seed": workload.seed,
        "transactions": workload.transactions,
        "counts": {kind: measured.counts[kind] for kind in engine.procedures},
        "rolled_back": measured.rolled_back,
        "load_seconds": load_seconds,
        "seconds": measured.seconds,
        "txn_per_s": measured.txn_per_s,
        "mean_ms": measured.mean_ms,
        "p99_ms": measured.p99_ms,
        "consistent": not found,
        "violations": tuple(found),
        "checksum": measured.checksum.hex(),
    }
