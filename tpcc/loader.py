"""Fills a new database."""

from collections.abc import Iterable
from time import perf_counter

from tpcc.engines.base import Engine
from tpcc.generator import Batch, expected_rows, generate
from tpcc.progress import Progress, silent
from tpcc.workload import Workload


def load(engine: Engine, workload: Workload, progress: Progress = silent) -> float:
    """Generate and insert every row. Returns the seconds that the engine took."""

    def reported() -> Iterable[Batch]:
        done, total = 0, expected_rows(workload.size)
        for table, rows in generate(workload.size, workload.seed):
            progress("loading", min(done / total, 1))
            done += len(rows)
            yield table, rows

    return insert_all(engine, reported())


def insert_all(engine: Engine, batches: Iterable[Batch]) -> float:
    """Returns the seconds that the engine took, without those spent making the batches."""
    seconds = 0.0
    for table, rows in batches:
        start = perf_counter()
        engine.insert(table, rows)
        seconds += perf_counter() - start
    start = perf_counter()
    engine.finish_load()
    return seconds + perf_counter() - start
