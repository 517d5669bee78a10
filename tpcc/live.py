"""Runs on real databases: load, check, drive, check again."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import sealmem
from tpcc.checks import violations
from tpcc.driver import Driver, drive_in_turns
from tpcc.engines.base import Engine
from tpcc.engines.sqlite import open_sqlite
from tpcc.engines.store import StoreEngine
from tpcc.loader import Source, load
from tpcc.progress import Progress
from tpcc.result import Result, hit_ratios
from tpcc.settings import Settings
from tpcc.tiers_file import write_tiers
from tpcc.workload import Workload


def run_live(
    runs: Sequence[Settings],
    workload: Workload,
    source: Source,
    progress: Progress,
    *,
    check_load: bool = True,
) -> list[Result]:
    """A database for each of the runs, all open at once and driven in turns."""
    with ExitStack() as stack:
        engines = [stack.enter_context(_open(settings, workload)) for settings in runs]
        load_times = [load(engine, workload, progress, source) for engine in engines]
        faults: list[list[str]] = [[] for _ in runs]
        if check_load:
            progress("checking the load", 0)
            faults = [_faults(engine, "load") for engine in engines]
        drivers = drive_in_turns(engines, workload, progress, count_demand=True)
        results: list[Result] = []
        for settings, driver, seconds, found in zip(runs, drivers, load_times, faults, strict=True):
            progress("checking", len(results) / len(runs))
            own = _engine_fields(settings, workload, driver)
            _keep_tiers(settings, driver, progress)
            found += _faults(driver.engine, "run")
            progress("checking", (len(results) + 0.4) / len(runs))
            driver.checksum.add_rows(driver.engine)
            results.append(
                Result(load_seconds=seconds, **own, **_common_fields(workload, driver, found))
            )
        return results


@contextmanager
def _open(settings: Settings, workload: Workload) -> Iterator[Engine]:
    if settings.engine != "sealmem":
        wal = settings.engine == "sqlite-wal"
        with open_sqlite(_memory(settings, workload), settings.path, wal=wal) as engine:
            yield engine
        return
    with sealmem.open(
        settings.path,
        memory=settings.budget(workload) if settings.memory is None else settings.memory,
        policy=settings.policy,
        overflow=settings.overflow,
        hot_rows=settings.hot_rows,
        direct_io=settings.direct_io,
        record=settings.record,
        hash_seed=workload.seed,
    ) as store:
        yield StoreEngine(store)


def _memory(settings: Settings, workload: Workload) -> int | None:
    budget = settings.budget(workload)
    return None if settings.engine == "sqlite-memory" else budget


def _faults(engine: Engine, stage: str) -> list[str]:
    return [f"after the {stage}, {text}" for text in violations(engine).values()]


def _keep_tiers(settings: Settings, driver: Driver, progress: Progress) -> None:
    if settings.tiers is not None and driver.demand and isinstance(driver.engine, StoreEngine):
        progress("writing the tiers", 0)
        write_tiers(settings.tiers, driver.engine.store, driver.demand)


def _engine_fields(settings: Settings, workload: Workload, driver: Driver) -> dict[str, Any]:
    fields = {"engine": settings.engine, "memory": _memory(settings, workload)}
    if not isinstance(driver.engine, StoreEngine):
        return fields
    figures, inserts = driver.engine.figures(), driver.measured.inserts
    return {
        **fields,
        **figures,
        **hit_ratios(figures["hits"], figures["accesses"], inserts),
        "inserts": inserts,
        "policy": settings.policy_name,
        "overflow": settings.overflow,
        "hot_rows_limit": settings.hot_rows,
    }


def _common_fields(workload: Workload, driver: Driver, faults: list[str]) -> dict[str, Any]:
    measured = driver.measured
    counts, overall = measured.counts(), measured.overall()
    return {
        "warehouses": workload.size.warehouses,
        "scale": workload.size.scale,
        "seed": workload.seed,
        "warmup_transactions": driver.warmup.transactions,
        "transactions": measured.transactions,
        "counts": counts,
        "rolled_back": measured.rolled_back,
        "skipped_districts": measured.skipped_districts,
        "empty_deliveries": measured.empty_deliveries,
        "seconds": measured.seconds,
        "txn_per_s": measured.per_second(measured.transactions),
        "new_orders_per_min": 60 * measured.per_second(counts["new-order"]),
        "mean_ms": overall.mean_ms,
        "p99_ms": overall.p99_ms,
        "timings": measured.timings(),
        "hottest": driver.demand.hottest() if driver.demand else (),
        "consistent": not faults,
        "violations": tuple(faults),
        "checksum": driver.checksum.hex(),
    }
