"""Turns rows of Python values into accesses."""

import json
import math
import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from sealmem.analysis.logs.chunks import NOT_SAMPLED, READ, SAME_TTL, UNKNOWN_SIZE, WRITE
from sealmem.analysis.logs.parsing import faults
from sealmem.analysis.logs.parsing.columns import Columns
from sealmem.analysis.logs.parsing.fields import is_partial_status
from sealmem.analysis.logs.parsing.operations import IGNORE, IN_PLACE, UNKNOWN
from sealmem.analysis.logs.reading import LARGEST_SIZE, Reading

_NEEDS_QUOTES = re.compile(r'-?[0-9]+|["(].*|\s.*|.*\s|', re.DOTALL)


class BadRow(Exception):
    pass


class RowAdder:
    """Two keys are the same exactly when a dict would say so."""

    def __init__(self, reading: Reading, columns: Columns, splits_lists: bool = True) -> None:
        self.reading, self.columns, self.splits_lists = reading, columns, splits_lists

    def add(self, row: Sequence[object]) -> None:
        reading, columns, batch = self.reading, self.columns, self.reading.batch
        op = READ if columns.op is None else reading.op_of(word := str(row[columns.op]))
        if op == IGNORE:
            return reading.ignore(word)
        if op == UNKNOWN:
            raise BadRow(faults.of_operation(None if _is_missing(row[columns.op or 0]) else word))
        size = 0 if columns.size is None else self._object_size(row, columns.size, op)
        if columns.time is not None:
            self._set_time(row, columns.time)
        if columns.ttl is not None and op == WRITE and word.strip().lower() in IN_PLACE:
            batch.ttl = batch.ttl or SAME_TTL
        count = 1 if columns.count is None else _whole(row[columns.count])
        if not 0 <= count <= LARGEST_SIZE:
            raise BadRow(faults.of_count(row[columns.count or 0]))
        if count == 0:
            return reading.leave_out(faults.COUNT_OF_NONE)
        start, table = batch.count, 0 if columns.table is None else self._table(row, columns.table)
        key = row[columns.key]
        if isinstance(key, list | np.ndarray) and self.splits_lists:
            self._add_each(table, key, op, size)
        else:
            self._add_key(table, key, op, size)
        if count != 1 and not batch.repeat(start, count):
            raise BadRow(faults.of_count(count))
        return None

    def id_of(self, table: int, key: object) -> int:
        keys, ids = self.reading.keys, self.reading.object_ids
        if isinstance(key, np.generic):
            key = key.item()
        if isinstance(key, int) or (isinstance(key, float) and key.is_integer()):
            return keys.integer(table, int(key))
        if isinstance(key, str) and (key.isascii() or key.isprintable()):
            return keys.written(table, _spell(key).encode())
        if isinstance(key, list):
            key = tuple(key)
        try:
            return ids[table, key]
        except TypeError:
            raise BadRow(f"the key {key!r:.60} is not hashable") from None
        except KeyError:
            if _is_missing(key):
                raise BadRow("the key is missing") from None
        id = keys.add(table, _spell(key).encode(errors="backslashreplace"))
        return id if id == NOT_SAMPLED else ids.setdefault((table, key), id)

    def _add_each(self, table: int, keys: Any, op: int, size: int) -> None:
        self.reading.note("took each item of a list of keys for one access")
        self.reading.leave_out("empty lists of keys", len(keys) == 0)
        if any(isinstance(key, dict) or _is_missing(key) for key in keys):
            raise BadRow(f"an item of {keys!r:.60} is not a key")
        for key in keys:
            self._add_key(table, key, op, size)

    def _add_key(self, table: int, key: object, op: int, size: int) -> None:
        batch, block_size = self.reading.batch, self.columns.block_size
        if not block_size:
            batch.add(self.id_of(table, key), op, size)
        elif not (
            0 <= (block := _whole(key)) < 1 << 64
            and batch.add_pages(table, block, block_size, size, op)
        ):
            raise BadRow(faults.of_extent(key, size))

    def _object_size(self, row: Sequence[object], place: int, op: int) -> int:
        columns, size = self.columns, self._size(row[place])
        is_miss = size == 0 and op != WRITE and columns.op is not None and not columns.block_size
        is_part = columns.status is not None and is_partial_status(row[columns.status])
        return UNKNOWN_SIZE if is_miss or is_part else size

    def _size(self, cell: object) -> int:
        if 0 <= (size := _whole(cell)) <= LARGEST_SIZE:
            return size
        if self.columns.block_size or (self.columns.checks_sizes and not _is_blank(cell)):
            raise BadRow(faults.of_size(cell))
        return UNKNOWN_SIZE

    def _set_time(self, row: Sequence[object], place: int) -> None:
        columns, batch = self.columns, self.reading.batch
        time = row[place] if columns.date is None else f"{row[columns.date]} {row[place]}"
        batch.time = columns.clock.seconds(time)
        if columns.checks_times and math.isnan(batch.time):
            raise BadRow(faults.of_time(time))
        if columns.ttl is not None:
            batch.ttl = self.ttl_of(row[columns.ttl])

    def ttl_of(self, cell: Any) -> float:
        try:
            ttl = cell.total_seconds() if isinstance(cell, timedelta) else float(cell)
        except (TypeError, ValueError, OverflowError):
            ttl = math.nan
        if ttl >= 0:
            return ttl
        if ttl == -1 or _is_blank(cell):
            return 0
        raise BadRow(faults.of_ttl(cell))

    def _table(self, row: Sequence[object], place: int) -> int:
        name = "" if _is_missing(row[place]) else str(row[place])
        subtable = self.columns.subtable
        return self.reading.table_of(name if subtable is None else f"{name}:{row[subtable]}")


def _spell(key: object) -> str:
    if not isinstance(key, str):
        return repr(key)
    return json.dumps(key, ensure_ascii=False) if _NEEDS_QUOTES.fullmatch(key) else key


def _is_missing(cell: object) -> bool:
    """None, NaN, or pandas' NaT and NA, the last of which cannot even say that it differs."""
    try:
        return cell is None or bool(cell != cell)
    except (TypeError, ValueError):
        return True


def _is_blank(cell: object) -> bool:
    return _is_missing(cell) or cell in ("", "-")


def _whole(value: object) -> int:
    """The value as an integer, or -1."""
    if isinstance(value, str):
        return int(value) if value.strip().isdecimal() and len(value) < 30 else -1
    if isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    return -1
