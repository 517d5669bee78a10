"""Sends a workload's transactions to engines, one after another, and times them."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import tee
from time import perf_counter

from tpcc.amounts import Span
from tpcc.checksum import Checksum
from tpcc.demand import Demand
from tpcc.engines.base import Engine
from tpcc.measurement import Measurement
from tpcc.progress import Progress, silent
from tpcc.schema import Row
from tpcc.workload import Call, Workload


class Driver:
    """One engine's way through a workload. The checksum covers the warm-up too."""

    def __init__(self, engine: Engine, batches: Iterator[list[Call]], demand: Demand | None):
        self.engine, self.demand = engine, demand
        self.warmup, self.measured = Measurement(), Measurement()
        self.checksum = Checksum()
        self._batches = batches
        self._unsent: list[Call] = []
        self._results: list[Row] = []

    def step(self, span: Span, measurement: Measurement) -> float:
        """Send the rest of a batch, or as much as the span allows. Returns the share done."""
        if span.share_done(measurement.transactions, measurement.seconds) < 1:
            batch = self._unsent or next(self._batches)
            calls = batch[: span.transactions - measurement.transactions]
            results, times = self._send(calls, span.seconds - measurement.seconds)
            calls, self._unsent = batch[: len(results)], batch[len(results) :]
            measurement.add(calls, results, times)
            if self.demand and measurement is self.measured:
                self.demand.add(calls, results)
            self._results += results
            if not self._unsent:
                self.sum_results()
        return span.share_done(measurement.transactions, measurement.seconds)

    def sum_results(self) -> None:
        """Called once a batch, so that the checksum does not depend on where a span ends."""
        if self._results:
            self.checksum.add_results(self._results)
            self._results = []

    def _send(self, calls: list[Call], seconds: float) -> tuple[list[Row], list[float]]:
        procedures = self.engine.procedures
        results, times = [], []
        before = perf_counter()
        deadline = before + seconds
        for kind, request in calls:
            results.append(procedures[kind](request))
            after = perf_counter()
            times.append(after - before)
            if after >= deadline:
                break
            before = after
        return results, times


def drive(engine: Engine, workload: Workload, progress: Progress = silent) -> Driver:
    (driver,) = drive_in_turns([engine], workload, progress, count_demand=False)
    return driver


def drive_in_turns(
    engines: Sequence[Engine], workload: Workload, progress: Progress, *, count_demand: bool
) -> list[Driver]:
    """The engines take each batch in turn, so that the machine's noise falls on all alike."""
    drivers = [
        Driver(engine, batches, Demand() if count_demand else None)
        for engine, batches in zip(engines, _copies(workload, len(engines)), strict=True)
    ]
    if workload.warmup.transactions:
        turns = [(driver, driver.warmup) for driver in drivers]
        _take_turns(deque(turns), workload.warmup, "warming up", progress)
    for engine in engines:
        engine.start_counting()
    turns = [(driver, driver.measured) for driver in drivers]
    _take_turns(deque(turns), workload.measured, "running", progress)
    for driver in drivers:
        driver.sum_results()
    return drivers


def _copies(workload: Workload, count: int) -> Sequence[Iterator[list[Call]]]:
    # `tee` holds dozens of batches at a time, which would count in a lone run's memory.
    return tee(workload.batches(), count) if count > 1 else [workload.batches()]


def _take_turns(
    turns: deque[tuple[Driver, Measurement]], span: Span, stage: str, progress: Progress
) -> None:
    done = 0.0
    while done < 1:
        progress(stage, done)
        done = min(driver.step(span, measurement) for driver, measurement in turns)
        turns.rotate()
