"""Reads rows that arrive as Python objects: from JSON, Parquet, a DataFrame or an iterable."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.column_finder import SAMPLE_ROWS, find_columns
from sealmem.analysis.logs.parsing.columns import Columns
from sealmem.analysis.logs.parsing.row_adder import BadRow, RowAdder
from sealmem.analysis.logs.reading import Reading

Path = tuple[object, ...]

_DEEPEST, _MOST_FIELDS, _ROWS_FOR_FIELDS = 6, 1000, 200


def read_mappings(
    records: Iterable[tuple[int, Mapping[Any, object]]],
    reading: Reading,
    unit: str,
    sample_rows: int = SAMPLE_ROWS,
) -> Iterator[Chunk]:
    """Read numbered records with named fields. A nested field has a dotted name."""
    records = iter(records)
    first = list(islice(records, sample_rows))
    if not first:
        return
    found = (path for _, record in first[:_ROWS_FOR_FIELDS] for path in _paths(record))
    paths = sorted(dict.fromkeys(found), key=len)[:_MOST_FIELDS]
    names = [".".join(map(str, path)) for path in paths]
    sample = [[_at(record, path) for path in paths] for _, record in first]
    columns = find_columns(names, sample, reading, f"{unit} {first[0][0]}")
    used = [(at, paths[at]) for at in columns.places()]

    def rows() -> Iterator[tuple[int, Sequence[object]]]:
        row: list[object] = [None] * len(paths)
        for number, record in chain(first, records):
            for at, path in used:
                row[at] = _at(record, path)
            yield number, row

    yield from read_records(rows(), reading, columns, unit)


def read_records(
    rows: Iterable[tuple[int, Sequence[object]]], reading: Reading, columns: Columns, unit: str
) -> Iterator[Chunk]:
    if len(columns.names) > 1:
        reading.layout += f", {columns.describe()}"
    return add_rows(rows, RowAdder(reading, columns), unit)


def add_rows(
    rows: Iterable[tuple[int, Sequence[object]]], adder: RowAdder, unit: str
) -> Iterator[Chunk]:
    reading = adder.reading
    for number, row in rows:
        try:
            adder.add(row)
        except BadRow as fault:
            reading.reject(f"{unit} {number}", str(fault))
        if reading.batch.is_full():
            yield reading.take()
    yield reading.take()


def _paths(record: Mapping[Any, object], above: Path = ()) -> Iterator[Path]:
    for name, value in record.items():
        if isinstance(value, dict) and len(above) < _DEEPEST:
            yield from _paths(value, (*above, name))
        else:
            yield (*above, name)


def _at(record: Mapping[Any, object], path: Path) -> object:
    value = record.get(path[0])
    for name in path[1:]:
        value = value.get(name) if isinstance(value, dict) else None
    return value
