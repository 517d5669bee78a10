"""Runs of one workload, live or replayed, and `run`, which makes a single one."""

import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import Self

from tpcc.amounts import Span, parse_hot_rows
from tpcc.budget import roomy_budget
from tpcc.generator import generate
from tpcc.live import run_live
from tpcc.loader import SavedRows, Source
from tpcc.offline import Recording
from tpcc.progress import Progress, silent
from tpcc.result import Result
from tpcc.settings import PathLike, PolicyChoice, Settings
from tpcc.workload import Mix, Workload


def run(
    *,
    warehouses: int = 1,
    transactions: int | None = None,
    duration: float | str | None = None,
    warmup: float | str = 0,
    scale: float = 1.0,
    mix: Mix = "standard",
    seed: int = 0,
    engine: str = "sealmem",
    memory: int | str | None = None,
    policy: PolicyChoice = "arcold",
    overflow: str = "tiered",
    hot_rows: int | str | None = None,
    direct_io: bool = False,
    path: PathLike | None = None,
    record: PathLike | None = None,
    tiers: PathLike | None = None,
    progress: Progress = silent,
) -> Result:
    """Load a new database, run transactions on it, and check it before and after.

    Args:
        warehouses: The size of the database. Each has about 500,000 rows.
        transactions: How many to measure: 20,000 unless there is a `duration`.
        duration: Stop after this much transaction time: seconds, or text such as "5m".
        warmup: Run this first, unmeasured: transactions, or seconds if there is a `duration`.
            Text such as "10s" is always a time.
        scale: Shrinks each warehouse, down to 0.01.
        mix: "standard", one transaction's name, or weights by name.
        seed: Decides every row and every transaction.
        engine: "sealmem", "sqlite", "sqlite-wal" or "sqlite-memory".
        memory: The store's budget, or SQLite's cache. By default it forces rows out, unless
            `hot_rows` or `overflow` says that they are to stay.
        policy: As for `sealmem.open`. "forward" and "belady" need `hot_rows`, and are replayed
            offline from the run's accesses.
        overflow: As for `sealmem.open`.
        hot_rows: Caps the hot set at a number of rows, or a share of them such as "10%".
        direct_io: As for `sealmem.open`.
        path: A new or empty folder to leave the database in.
        record: A file for the log of every access, the load's included.
        tiers: A file for the `table,key,tier` of every row when the run ends.
        progress: Called between batches with a stage's name and its share done, from 0 to 1.

    Returns:
        The run's figures. A failed check is not an error: see `consistent` and `violations`.

    Raises:
        InputError: An argument is not accepted.
        TypeError: A count is not an int.
        MemoryBudgetError: What must stay in memory does not fit in `memory`.
        StorageError: A file cannot be written.
    """
    workload = Workload.of(warehouses, scale, transactions, mix, seed, duration, warmup)
    settings = Settings(
        engine=engine,
        memory=memory,
        policy=policy,
        overflow=overflow,
        hot_rows=None if hot_rows is None else parse_hot_rows(hot_rows, workload.size),
        direct_io=direct_io,
        path=path,
        record=record,
        tiers=tiers,
    ).checked()
    with Runner(workload, loads_again=False) as runner:
        return runner.run(settings, progress)


class Runner:
    """Keeps what the runs of a workload share: the generated rows, and one recording."""

    def __init__(self, workload: Workload, *, loads_again: bool) -> None:
        self._workload = workload
        self._stack = ExitStack()
        self._source: Source = generate
        if loads_again:
            self._source = self._stack.enter_context(closing(SavedRows()))
        self._first_live: Result | None = None
        self._recording: Recording | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def run(self, settings: Settings, progress: Progress) -> Result:
        if settings.offline:
            self._recording = self._recording or self._record(settings, progress)
            return self._recording.replay(settings, progress)
        (result,) = run_live([settings], self._workload, self._source, progress)
        self._first_live = self._first_live or result
        return result

    def side_by_side(self, runs: Sequence[Settings], progress: Progress) -> list[Result]:
        """Live runs in turns. They are checked when they end, and not after the load as well."""
        return run_live(runs, self._workload, self._source, progress, check_load=False)

    def _record(self, settings: Settings, progress: Progress) -> Recording:
        """A run of its own, since recording would slow one that is timed."""
        workload = self._workload
        if first := self._first_live:  # A length in seconds has become one in transactions.
            workload = replace(
                workload, warmup=Span(first.warmup_transactions), measured=Span(first.transactions)
            )
        with TemporaryDirectory(prefix="tpcc-") as folder:
            log = os.path.join(folder, "log.csv") if settings.record is None else settings.record
            memory = roomy_budget(workload) if settings.memory is None else settings.memory
            recorder = Settings(policy="lru", memory=memory, record=log)
            (result,) = run_live(
                [recorder],
                workload,
                self._source,
                lambda stage, done: progress("recording" if stage == "running" else stage, done),
            )
            return self._stack.enter_context(closing(Recording(log, result)))
