"""Access logs of the transactions alone, by row or by page."""

import csv
import os
from collections.abc import Iterator
from itertools import islice
from tempfile import TemporaryDirectory

import sealmem
from tpcc.budget import roomy_budget
from tpcc.driver import drive
from tpcc.engines.store import StoreEngine
from tpcc.heap import SMALLEST_PAGE, Heap
from tpcc.loader import load
from tpcc.measurement import Measurement
from tpcc.progress import Progress, silent
from tpcc.workload import DEFAULT_TRANSACTIONS, Mix, Workload


def write_log(
    path: str | os.PathLike[str],
    *,
    page_size: int | str | None = None,
    warehouses: int = 1,
    transactions: int = DEFAULT_TRANSACTIONS,
    scale: float = 1.0,
    mix: Mix = "standard",
    seed: int = 0,
    progress: Progress = silent,
) -> int:
    """Write what the transactions access, without the load.

    The log is CSV with the columns op, table and key. With a `page_size`, the rows are laid into
    the pages of one heap file: the table is left empty, and the key is a page number.

    Args:
        path: The file to write. One that exists is replaced.
        page_size: Log pages of this size, such as 8192 or "8KiB", and not rows.
        warehouses, transactions, scale, mix, seed, progress: As for `run`.

    Returns:
        The number of accesses in the log. Deletes are in a log of rows too, but are not accesses.

    Raises:
        InputError: An argument is not accepted.
        TypeError: A count is not an int.
        OSError: The file cannot be written.
    """
    workload = Workload.of(warehouses, scale, transactions, mix, seed)
    return log_workload(path, workload, page_size, progress)[0]


def log_workload(
    path: str | os.PathLike[str],
    workload: Workload,
    page_size: int | str | None,
    progress: Progress,
) -> tuple[int, Measurement]:
    """Returns the number of accesses, and how the transactions fared."""
    heap = None
    if page_size is not None:
        heap = Heap(sealmem.parse_size(page_size, "page size", SMALLEST_PAGE))
    # Opened first, so that a wrong path fails at once; emptied only when there is a log to write.
    with open(path, "a", newline="") as target, TemporaryDirectory(prefix="tpcc-") as folder:
        recorded = os.path.join(folder, "recorded.csv")
        load_accesses, measured = _record(recorded, workload, progress)
        progress("writing", 0)
        with open(recorded, newline="") as source:
            lines: Iterator[list[str]] = csv.reader(source)
            header = next(lines)
            if heap:
                lines = _as_pages(lines, heap)
            if target.seekable() and target.tell():
                target.truncate(0)
            writer = csv.writer(target, lineterminator="\n")
            writer.writerow(header)
            accesses = 0
            for line in islice(lines, load_accesses, None):
                writer.writerow(line)
                accesses += line[0] != "d"
    return accesses, measured


def _record(path: str, workload: Workload, progress: Progress) -> tuple[int, Measurement]:
    """Log the load and the run, and count the accesses of the load."""
    with sealmem.open(memory=roomy_budget(workload), policy="lru", record=path) as store:
        engine = StoreEngine(store)
        load(engine, workload, progress)
        measured = drive(engine, workload, progress).measured
        return engine.figures()["load_accesses"], measured


def _as_pages(lines: Iterator[list[str]], heap: Heap) -> Iterator[list[str]]:
    for op, table, key in lines:
        page = heap.page_of(table, key)
        if op == "d":
            heap.remove(table, key)
        yield ["r" if op == "r" else "w", "", str(page)]
