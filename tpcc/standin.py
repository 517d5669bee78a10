"""Tables in dicts that record their accesses, for `write_log` until the store can be used."""

import builtins
import csv
from bisect import bisect_left, insort
from collections import namedtuple
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from operator import itemgetter
from types import SimpleNamespace
from typing import Any

from sealmem.sizes import parse_size

__all__ = ["Store", "open", "parse_size"]


class Table:
    def __init__(self, store: "Store", name: str, columns: Any, key: Any, indexes: Any) -> None:
        self.store, self.name, self.columns = store, name, columns
        self.rows: dict[Any, Any] = {}
        self.key = self._getter((key,) if isinstance(key, str) else key)
        self.indexes: Any = {index: (self._getter(on), []) for index, on in indexes.items()}
        self.view = cache(self._view)

    def _getter(self, columns: Any) -> Any:
        return itemgetter(*map(self.columns.index, columns))

    def _view(self, columns: Any) -> Any:
        kind, getter = namedtuple("kind", columns), self._getter(columns)
        return lambda row: tuple.__new__(kind, getter(row) if columns[1:] else (getter(row),))

    def put(self, key: Any, row: Any) -> None:
        old = self.rows.pop(key, None)
        self.store.undo.append((self, key, old))
        self.store.note("w" if row else "d", self.name, key)
        for getter, entries in self.indexes.values() if not (old and row) else ():
            if old:
                del entries[bisect_left(entries, (getter(old), key))]
            else:
                insort(entries, (getter(row), key))
        if row:
            self.rows[key] = row

    def insert(self, row: Any) -> None:
        self.put(self.key(row), row)

    def insert_many(self, rows: Any) -> None:
        with self.store.transaction():
            for row in rows:
                self.insert(row)

    def get(self, key: Any, columns: Any) -> Any:
        if key not in self.rows:
            return None
        self.store.note("r", self.name, key)
        return self.view(columns)(self.rows[key])

    def update(self, key: Any, **changes: Any) -> None:
        row = list(self.rows[key])
        for column, value in changes.items():
            row[self.columns.index(column)] = value
        self.put(key, row)

    def delete(self, key: Any) -> None:
        self.put(key, None)

    def scan(self, index: Any = None, *, columns: Any, **how: Any) -> Iterator[Any]:
        if index is None:
            return map(self.view(columns), self.rows.values())
        entries, prefix = self.indexes[index][1], how["prefix"]
        start = end = bisect_left(entries, (prefix,))
        most = None if how.get("reverse") else how.get("limit")
        while end < len(entries) and entries[end][0][: len(prefix)] == prefix:
            end += 1
            if end - start == most:
                break
        found = entries[start:end][:: -1 if how.get("reverse") else 1][: how.get("limit")]
        return (self.get(key, columns) for _, key in found)


class Store:
    def __init__(self, writer: Any) -> None:
        self.writer, self.count = writer, 0
        self.undo: list[Any] = []
        self.tables: dict[str, Table] = {}
        self.table = self.tables.__getitem__

    def create_table(self, name: str, **schema: Any) -> None:
        self.tables[name] = Table(self, name, **schema)

    def note(self, *access: Any) -> None:
        self.count += 1
        self.writer.writerow(access)

    def stats(self) -> Any:
        return SimpleNamespace(hits=self.count, misses=0)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.undo = []
        try:
            yield
        except BaseException:
            for table, key, old in self.undo[::-1]:
                table.put(key, old)
            raise


@contextmanager
def open(record: str, **_: Any) -> Iterator[Store]:
    with builtins.open(record, "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(("op", "table", "key"))
        yield Store(writer)
