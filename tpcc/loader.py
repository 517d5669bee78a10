"""Fills a new database."""

import marshal
from collections.abc import Callable, Iterable, Iterator
from tempfile import TemporaryFile
from time import perf_counter

from tpcc.engines.base import Engine
from tpcc.generator import Batch, expected_rows, generate
from tpcc.progress import Progress, silent
from tpcc.schema import Size
from tpcc.workload import Workload

# Gives the rows for a size and a seed.
Source = Callable[[Size, int], Iterable[Batch]]


class SavedRows:
    """A source for one size and seed. Reading rows back is ten times as fast as generating them."""

    def __init__(self) -> None:
        self._file = TemporaryFile()  # noqa: SIM115
        self._lengths: list[int] = []

    def __call__(self, size: Size, seed: int) -> Iterator[Batch]:
        self._file.seek(0)
        if self._lengths:
            for length in self._lengths:
                yield marshal.loads(self._file.read(length))
            return
        lengths = []
        for batch in generate(size, seed):
            lengths.append(self._file.write(marshal.dumps(batch)))
            yield batch
        self._lengths = lengths

    def close(self) -> None:
        self._file.close()


def load(
    engine: Engine, workload: Workload, progress: Progress = silent, source: Source = generate
) -> float:
    """Insert every row. Returns the seconds that the engine took, without making the rows."""
    seconds, done, total = 0.0, 0, expected_rows(workload.size)
    for table, rows in source(workload.size, workload.seed):
        progress("loading", min(done / total, 1))
        done += len(rows)
        start = perf_counter()
        engine.insert(table, rows)
        seconds += perf_counter() - start
    start = perf_counter()
    engine.finish_load()
    return seconds + perf_counter() - start
