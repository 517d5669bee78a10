"""Logs that are already in Python: arrays, DataFrames and iterables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from sealmem.analysis.logs.chunks import CHUNK, Chunk
from sealmem.analysis.logs.parsing.column_finder import SAMPLE_ROWS, find_columns
from sealmem.analysis.logs.parsing.columns import Columns
from sealmem.analysis.logs.parsing.records import add_rows, read_mappings, read_records
from sealmem.analysis.logs.parsing.row_adder import RowAdder
from sealmem.analysis.logs.reading import Reading


def read_objects(log: Any, reading: Reading) -> Iterator[Chunk]:
    reading.layout = type(log).__name__
    if hasattr(log, "itertuples"):
        return _read_table(log.columns, log.itertuples(index=False, name=None), reading)
    if isinstance(log, Mapping):
        if len({len(column) for column in log.values()}) > 1:
            raise reading.error("the columns differ in length")
        return _read_table(log, zip(*log.values(), strict=True), reading)
    if hasattr(log, "__array__"):
        return _read_array(np.asarray(log), reading)
    if isinstance(log, bytes) or not isinstance(log, Iterable):
        raise TypeError(f"a log is a path, an open file, an array or an iterable, not {log!r:.60}")
    return _read_items(iter(log), reading)


def _read_array(array: Any, reading: Reading) -> Iterator[Chunk]:
    if array.ndim != 1:
        raise reading.error(f"an array of keys has one dimension, not the shape {array.shape}")
    parts = (array[start : start + CHUNK] for start in range(0, len(array), CHUNK))
    if array.dtype.kind in "iu":
        return (Chunk(reading.keys.reads(part)) for part in parts)
    items = chain.from_iterable(part.tolist() for part in parts)
    if array.dtype.names:
        return _read_table(array.dtype.names, items, reading)
    return _read_items(items, reading)


def _read_table(
    names: Iterable[object], rows: Iterator[Sequence[object]], reading: Reading
) -> Iterator[Chunk]:
    first = list(islice(rows, SAMPLE_ROWS))
    columns = find_columns(list(map(str, names)), first, reading, None)
    return read_records(enumerate(chain(first, rows), 1), reading, columns, "row")


def _read_items(items: Iterator[Any], reading: Reading) -> Iterator[Chunk]:
    """An item is a key; dicts are records, and so are tuples once the key's column is given."""
    first = list(islice(items, 1))
    items = chain(first, items)
    if first and isinstance(first[0], Mapping):
        return read_mappings(_of_kind(items, Mapping, reading), reading, "item")
    if first and isinstance(first[0], tuple | list) and reading.options.key is not None:
        names = getattr(first[0], "_fields", range(1, len(first[0]) + 1))
        rows = _of_kind(items, Sequence, reading)
        records = ((number, dict(zip(names, row, strict=False))) for number, row in rows)
        return read_mappings(records, reading, "item")
    adder = RowAdder(reading, Columns(["key"], 0), splits_lists=False)
    return add_rows(enumerate(zip(items), 1), adder, "item")


def _of_kind(items: Iterator[Any], kind: type, reading: Reading) -> Iterator[tuple[int, Any]]:
    for number, item in enumerate(items, 1):
        if isinstance(item, kind):
            yield number, item
        else:
            reading.reject(f"item {number}", f"{item!r:.60} is not a record like the first item")
