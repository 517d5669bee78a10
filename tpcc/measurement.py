"""The times and outcomes of a stretch of transactions."""

import heapq
from array import array
from collections.abc import Sequence
from itertools import chain

from tpcc.result import Timing
from tpcc.schema import DISTRICTS, Row
from tpcc.transactions import TRANSACTIONS
from tpcc.transactions.new_order import ROLLED_BACK
from tpcc.workload import Call


class Measurement:
    """Only the transactions are timed: not drawing their inputs, nor summing their results."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.transactions = self.rolled_back = self.inserts = 0
        self.skipped_districts = self.empty_deliveries = 0
        self._times = {kind: array("f") for kind in TRANSACTIONS}

    def add(self, calls: Sequence[Call], results: Sequence[Row], times: Sequence[float]) -> None:
        self.transactions += len(calls)
        self.seconds += sum(times)
        for (kind, request), result, seconds in zip(calls, results, times, strict=True):
            self._times[kind].append(seconds)
            if kind == "new-order":
                undone = result[-1] == ROLLED_BACK
                self.rolled_back += undone
                # The order, its new_order row, and each line up to an unused item.
                self.inserts += 2 + len(request[3]) - undone
            elif kind == "payment":
                self.inserts += 1
            elif kind == "delivery":
                self.skipped_districts += len(DISTRICTS) - len(result)
                self.empty_deliveries += not result

    def counts(self) -> dict[str, int]:
        return {kind: len(times) for kind, times in self._times.items()}

    def per_second(self, count: int) -> float:
        return count / self.seconds if self.seconds else 0

    def timings(self) -> dict[str, Timing]:
        return {kind: _timing(times) for kind, times in self._times.items()}

    def overall(self) -> Timing:
        return _timing(array("f", chain(*self._times.values())))


def _timing(times: Sequence[float]) -> Timing:
    if not times:
        return Timing(0, 0, 0, 0)
    slowest = heapq.nlargest(len(times) // 100 + 1, times)
    return Timing(len(times), 1000 * sum(times) / len(times), 1000 * slowest[-1], 1000 * slowest[0])
