"""How often the transactions ask for each tuple by its key, or a customer by name.

It is counted from their inputs and results, outside the timer: recording every access would double
a run's time. The rows that a transaction reaches through others, such as the stock of recent
orders, are therefore not counted.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence

from tpcc.result import HotTuple
from tpcc.schema import Row
from tpcc.tally import Sums
from tpcc.transactions.new_order import ROLLED_BACK
from tpcc.workload import Call

Key = tuple[int, ...]

_HOTTEST_OF_A_TABLE = 3


class Demand:
    def __init__(self) -> None:
        # By table, then by all of a key but its last column.
        self._sums: defaultdict[str, defaultdict[Key, Sums]] = defaultdict(
            lambda: defaultdict(Sums)
        )

    def add(self, calls: Sequence[Call], results: Sequence[Row]) -> None:
        for (kind, request), result in zip(calls, results, strict=True):
            for table, key in _asked_for(kind, request, result):
                self._sums[table][key[:-1]].add(key[-1])

    def requests(self, table: str, key: Key) -> int:
        sums = self._sums[table].get(key[:-1])
        return sums[key[-1]] if sums else 0

    def hottest(self) -> tuple[HotTuple, ...]:
        """The first few of each table, the most requested first."""
        found = [
            HotTuple(table, key_text(key), requests)
            for table in self._sums
            for requests, key in heapq.nlargest(_HOTTEST_OF_A_TABLE, self._counts(table))
        ]
        return tuple(sorted(found, key=lambda one: -one.requests))

    def ranked(self) -> list[tuple[int, str, Key]]:
        """The requests, table and key of every tuple that has any, the most requested first."""
        found = [(n, table, key) for table in self._sums for n, key in self._counts(table)]
        return sorted(found, reverse=True)

    def _counts(self, table: str) -> Iterator[tuple[int, Key]]:
        for prefix, sums in self._sums[table].items():
            for number in sums.numbers():
                yield sums[number], (*prefix, number)


def key_text(key: Key) -> str:
    """As an access log writes it."""
    return str(key if len(key) > 1 else key[0])


def _asked_for(kind: str, request: Row, result: Row) -> Iterator[tuple[str, Key]]:
    w_id, d_id = request[:2]
    if kind in ("new-order", "payment"):
        yield "warehouse", (w_id,)
    if kind in ("new-order", "payment", "stock-level"):
        yield "district", (w_id, d_id)
    if kind == "new-order":
        c_id, lines = request[2:4]
        yield "customer", (w_id, d_id, c_id)
        for i_id, supply_w_id, _ in lines[:-1] if result[-1] == ROLLED_BACK else lines:
            yield "item", (i_id,)
            yield "stock", (supply_w_id, i_id)
    elif kind == "payment" and result:
        yield "customer", (*request[2:4], result[2])
    elif kind == "order-status" and result:
        yield "customer", (w_id, d_id, result[0])
