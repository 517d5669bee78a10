"""What the store should hold, in dicts."""

import time
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import inf

from tests.store.model.draws import size_of

COLUMNS = ("id", "group", "rank", "value")
INDEXES = {"by_group": ("group",), "by_both": ("group", "rank")}
ROW_OVERHEAD = 24


@lru_cache(1 << 15, typed=True)
def order(key):
    """As the manual has it: None, numbers, text, bytes, tuples."""
    kinds = (type(None), (int, float), str, bytes, tuple)
    rank = next(rank for rank, kind in enumerate(kinds) if isinstance(key, kind))
    return rank, tuple(map(order, key)) if rank == 4 else 0 if rank == 0 else key


@dataclass
class TableModel:
    identity: object
    indexes: dict
    defaults: tuple = ()
    rows: dict = field(default_factory=dict)

    def place_of(self, row, index):
        """Where the row comes in the index, or by key."""
        return (*row[1 : 1 + len(INDEXES[index])], row[0]) if index else row[0]

    def ordered(self, index=None):
        return sorted(self.rows.values(), key=lambda row: self.place_of(row, index))

    def weight(self):
        entries = len(self.indexes) * len(self.rows) * (ROW_OVERHEAD + 50)
        return entries + sum(size_of(row) + ROW_OVERHEAD for row in self.rows.values())


@dataclass
class Contents:
    """An expired key stays here until the store is known to have removed it."""

    values: dict = field(default_factory=dict)
    deadlines: dict = field(default_factory=dict)
    tables: dict = field(default_factory=dict)

    def copy(self):
        tables = {name: replace(one, rows=one.rows.copy()) for name, one in self.tables.items()}
        return Contents(self.values.copy(), self.deadlines.copy(), tables)

    def has(self, key):
        return key in self.values and self.deadlines.get(key, inf) > time.time()

    def get(self, key, default=None):
        return self.values[key] if self.has(key) else default

    def set(self, key, value, expire=None):
        if not self.has(key):  # and so it is spelled anew
            self.remove(key)
        self.values[key] = value
        self.touch(key, expire)

    def touch(self, key, expire):
        self.deadlines.pop(key, None)
        if expire is not None:
            self.deadlines[key] = time.time() + expire

    def remove(self, key):
        self.values.pop(key, None)
        self.deadlines.pop(key, None)

    def expired(self):
        return [key for key, moment in self.deadlines.items() if moment <= time.time()]

    def items(self):
        expired = set(self.expired())
        keys = sorted((key for key in self.values if key not in expired), key=order)
        return [(key, self.values[key]) for key in keys]

    def weight_of_tables(self):
        return sum(table.weight() for table in self.tables.values())

    def weight(self):
        """No less than the rows and their index entries take before compression."""
        keys = sum(size_of(key) + ROW_OVERHEAD for key in (*self.values, *self.deadlines))
        return keys + sum(map(size_of, self.values.values())) + self.weight_of_tables()

    def compare_with(self, store):
        found, wanted = list(store.scan()), self.items()
        assert [repr(key) for key, _ in found] == [repr(key) for key, _ in wanted]
        assert [
            key for (key, one), (_, other) in zip(found, wanted, strict=True) if one != other
        ] == []
        assert len(wanted) <= len(store) <= len(self.values)
        assert store.tables() == list(self.tables)
        for name, model in self.tables.items():
            table = store.table(name)
            assert (table.indexes, len(table)) == (model.indexes, len(model.rows))
            assert list(table) == model.ordered()
