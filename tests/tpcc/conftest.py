from contextlib import contextmanager

import pytest

import sealmem
from tpcc.engines.sqlite import open_sqlite
from tpcc.engines.store import StoreEngine
from tpcc.loader import load
from tpcc.schema import TABLES
from tpcc.workload import Workload


def tiny(transactions=0, *, warehouses=2, mix="standard", seed=1):
    """30 customers a district, 21 of whose orders are delivered, and 1,000 items."""
    return Workload.of(warehouses, 0.01, transactions, mix, seed)


class Database:
    """Reads and changes rows behind the transactions' back, the same way on either engine."""

    def __init__(self, engine):
        self.engine = engine

    def call(self, kind, request):
        return self.engine.procedures[kind](request)

    def where(self, table, **wanted):
        spec = TABLES[table]
        rows = (
            dict(zip(spec.columns, row, strict=True))
            for row in self.engine.rows(table, spec.columns)
        )
        found = [row for row in rows if wanted.items() <= row.items()]
        return sorted(found, key=lambda row: [row[column] for column in spec.key])

    def row(self, table, *key):
        (row,) = self.where(table, **dict(zip(TABLES[table].key, key, strict=True)))
        return row

    def add(self, table, *key, **amounts):
        row = self.row(table, *key)
        self.update(table, *key, **{name: row[name] + more for name, more in amounts.items()})

    def update(self, table, *key, **changes):
        if isinstance(self.engine, StoreEngine):
            self.engine.store.table(table).update(key if key[1:] else key[0], **changes)
        else:
            settings = ", ".join(f"{column} = ?" for column in changes)
            self._sql(f"UPDATE {table} SET {settings}", table, (*changes.values(), *key))

    def delete(self, table, *key):
        if isinstance(self.engine, StoreEngine):
            self.engine.store.table(table).delete(key if key[1:] else key[0])
        else:
            self._sql(f"DELETE FROM {table}", table, key)

    def _sql(self, statement, table, values):
        the_row = " AND ".join(f"{column} = ?" for column in TABLES[table].key)
        assert self.engine.connection.execute(f"{statement} WHERE {the_row}", values).rowcount == 1


@contextmanager
def _open_store():
    with sealmem.open(memory="16MiB", hot_rows=500) as store:
        yield StoreEngine(store)


@pytest.fixture(params=["sealmem", "sqlite"])
def db(request):
    """Two tiny warehouses, freshly loaded."""
    with _open_store() if request.param == "sealmem" else open_sqlite(1 << 20) as engine:
        load(engine, tiny())
        yield Database(engine)
