"""Reads rows that arrive as Python objects: from JSON, Parquet, a DataFrame or an iterable."""

import json
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from sealmem.analysis.logs.chunks import READ, Chunk
from sealmem.analysis.logs.parsing.columns import Columns, find_columns
from sealmem.analysis.logs.parsing.delimited import explain_extent, explain_size
from sealmem.analysis.logs.parsing.operations import UNKNOWN, explain_unknown
from sealmem.analysis.logs.reading import LARGEST_SIZE, Reading

SAMPLE_ROWS = 200
_NEEDS_QUOTES = re.compile(r'-?[0-9]+|["(].*|\s.*|.*\s|', re.DOTALL)


class _BadRow(Exception):
    pass


def read_mappings(
    records: Iterable[tuple[int, Mapping[Any, object]]], reading: Reading, unit: str
) -> Iterator[Chunk]:
    """Read numbered records with named fields."""
    records = iter(records)
    first = list(islice(records, SAMPLE_ROWS))
    if not first:
        return
    fields = list(dict.fromkeys(chain.from_iterable(record for _, record in first)))
    sample = [[record.get(field) for field in fields] for _, record in first]
    columns = find_columns(list(map(str, fields)), sample, reading, f"{unit} {first[0][0]}")
    rows = ((number, list(map(record.get, fields))) for number, record in chain(first, records))
    yield from read_records(rows, reading, columns, unit)


def read_records(
    rows: Iterable[tuple[int, Sequence[object]]], reading: Reading, columns: Columns, unit: str
) -> Iterator[Chunk]:
    if len(columns.names) > 1:
        reading.layout += f", {columns.describe()}"
    adder = _Adder(reading, columns)
    for number, row in rows:
        try:
            adder.add(row)
        except _BadRow as fault:
            reading.reject(f"{unit} {number}", str(fault))
        if reading.batch.is_full():
            yield reading.take()
    yield reading.take()


class _Adder:
    """Two keys are the same exactly when a dict would say so."""

    def __init__(self, reading: Reading, columns: Columns) -> None:
        self.reading, self.columns = reading, columns
        self.ids: dict[tuple[int, Hashable], int] = {}

    def add(self, row: Sequence[object]) -> None:
        reading, columns = self.reading, self.columns
        key, op, table, size = row[columns.key], READ, 0, 0
        if columns.op is not None and (op := reading.op_of(str(row[columns.op]))) == UNKNOWN:
            raise _BadRow(explain_unknown(row[columns.op]))
        if columns.size is not None:
            size = _whole(row[columns.size])
            if not 0 <= size <= LARGEST_SIZE:
                raise _BadRow(explain_size(row[columns.size]))
        if columns.table is not None:
            name = row[columns.table]
            table = reading.table_of("" if name is None or name != name else str(name))
        if not columns.block_size:
            reading.batch.add(self.id_of(table, key), op, size)
        elif not (
            0 <= (block := _whole(key)) < 1 << 64
            and reading.batch.add_pages(table, block, columns.block_size, size, op)
        ):
            raise _BadRow(explain_extent(key, size))

    def id_of(self, table: int, key: object) -> int:
        if isinstance(key, np.generic):
            key = key.item()
        if isinstance(key, int) or (isinstance(key, float) and key.is_integer()):
            return self.reading.keys.integer(table, int(key))
        if isinstance(key, list):
            key = tuple(key)
        try:
            return self.ids[table, key]
        except TypeError:
            raise _BadRow(f"the key {key!r:.60} is not hashable") from None
        except KeyError:
            if key is None or key != key:
                raise _BadRow("the key is missing") from None
        text = _spell(key).encode(errors="backslashreplace")
        return self.ids.setdefault((table, key), self.reading.keys.add(table, text))


def _spell(key: object) -> str:
    if not isinstance(key, str):
        return repr(key)
    return json.dumps(key, ensure_ascii=False) if _NEEDS_QUOTES.fullmatch(key) else key


def _whole(value: object) -> int:
    """The value as an integer, or -1."""
    if isinstance(value, str):
        return int(value) if value.strip().isdecimal() and len(value) < 30 else -1
    if isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    return -1
