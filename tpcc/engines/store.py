"""TPC-C on a sealmem store."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import sealmem
from tpcc.result import TableResult
from tpcc.schema import TABLES, Row
from tpcc.transactions import TRANSACTIONS
from tpcc.transactions.tables import Tables


class StoreEngine:
    """Creates the tables in an empty store, which stays the caller's to close."""

    def __init__(self, store: sealmem.Store) -> None:
        self.store = store
        for name, spec in TABLES.items():
            key = spec.key if len(spec.key) > 1 else spec.key[0]
            store.create_table(name, columns=spec.columns, key=key, indexes=spec.indexes)
        tables = Tables(store)
        self.procedures = {
            kind: partial(module.on_store, tables) for kind, module in TRANSACTIONS.items()
        }

    def insert(self, table: str, rows: list[Row]) -> None:
        self.store.table(table).insert_many(rows)

    def finish_load(self) -> None:
        loaded = self.store.stats()
        self._load_accesses = loaded.hits + loaded.misses

    def start_counting(self) -> None:
        self._before = self.store.stats()
        self._tables_before = {name: self.store.table(name).stats() for name in TABLES}

    def rows(self, table: str, columns: tuple[str, ...]) -> Iterator[Row]:
        return self.store.table(table).scan(columns=columns)

    def figures(self) -> dict[str, Any]:
        """The fields of a `Result` that only the store has."""
        before, now = self._before, self.store.stats()
        hits, misses = now.hits - before.hits, now.misses - before.misses
        return {
            "load_accesses": self._load_accesses,
            "warmup_accesses": before.hits + before.misses - self._load_accesses,
            "accesses": hits + misses,
            "hits": hits,
            "warm_hits": now.warm_hits - before.warm_hits,
            "ghost_hits": now.ghost_hits - before.ghost_hits,
            "hot_rows": now.hot_rows,
            "warm_rows": now.warm_rows,
            "cold_rows": now.cold_rows,
            "tables": {name: self._table_result(name) for name in TABLES},
        }

    def _table_result(self, name: str) -> TableResult:
        before, now = self._tables_before[name], self.store.table(name).stats()
        hits, misses = now.hits - before.hits, now.misses - before.misses
        return TableResult(
            now.rows, now.hot_rows, now.warm_rows, now.cold_rows, hits + misses, hits
        )
