"""Sends a workload's transactions to an engine, one after another, and times them."""

import heapq
from array import array
from collections import Counter
from dataclasses import dataclass, field
from time import perf_counter

from tpcc.checksum import Checksum
from tpcc.engines.base import Engine
from tpcc.progress import Progress, silent
from tpcc.transactions.new_order import ROLLED_BACK
from tpcc.workload import Call, Workload


@dataclass
class Measurement:
    """Only the transactions are timed: not drawing their inputs, nor summing their results."""

    seconds: float = 0
    response_times: "array[float]" = field(default_factory=lambda: array("f"))
    counts: Counter[str] = field(default_factory=Counter)
    rolled_back: int = 0
    checksum: Checksum = field(default_factory=Checksum)

    def run(self, engine: Engine, batch: list[Call]) -> None:
        procedures, response_times = engine.procedures, self.response_times
        results = []
        start = before = perf_counter()
        for kind, request in batch:
            results.append(procedures[kind](request))
            after = perf_counter()
            response_times.append(after - before)
            before = after
        self.seconds += before - start
        self.counts.update(kind for kind, _ in batch)
        self.rolled_back += sum(result[-1:] == (ROLLED_BACK,) for result in results)
        self.checksum.add_results(results)

    @property
    def txn_per_s(self) -> float:
        return len(self.response_times) / self.seconds if self.seconds else 0

    @property
    def mean_ms(self) -> float:
        return 1000 / self.txn_per_s if self.seconds else 0

    @property
    def p99_ms(self) -> float:
        slowest = heapq.nlargest(len(self.response_times) // 100 + 1, self.response_times)
        return 1000 * slowest[-1] if slowest else 0


def drive(engine: Engine, workload: Workload, progress: Progress = silent) -> Measurement:
    measurement = Measurement()
    for batch in workload.batches():
        progress("running", len(measurement.response_times) / workload.transactions)
        measurement.run(engine, batch)
    return measurement
