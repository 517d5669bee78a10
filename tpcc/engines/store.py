"""TPC-C on a sealmem store."""

from collections.abc import Iterator
from functools import partial

from tpcc import standin as sealmem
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
        """Nothing is put off: the indexes are kept as the rows arrive."""

    def rows(self, table: str, columns: tuple[str, ...]) -> Iterator[Row]:
        return self.store.table(table).scan(columns=columns)

    def accesses(self) -> int:
        stats = self.store.stats()
        return int(stats.hits + stats.misses)
