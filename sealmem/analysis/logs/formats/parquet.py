"""Apache Parquet, through pyarrow."""

import tempfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from sealmem.analysis.extras import require
from sealmem.analysis.logs.chunks import CHUNK, Chunk
from sealmem.analysis.logs.parsing.column_finder import SAMPLE_ROWS, find_columns
from sealmem.analysis.logs.parsing.records import read_records
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

MAGIC = b"PAR1\x15"


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    arrow = require("pyarrow", "parquet", "reading Parquet")
    parquet = require("pyarrow.parquet", "parquet", "reading Parquet")
    # The index is at the end of the file, and the source may be a pipe or an archive.
    with tempfile.TemporaryFile() as copy:
        copy.writelines(source.blocks())
        try:
            yield from _read_file(arrow, parquet.ParquetFile(copy), reading)
        except (arrow.ArrowException, OSError) as error:
            if isinstance(error, MemoryError):
                raise
            raise reading.error(f"the Parquet file is damaged or cut off ({error})") from None


def _read_file(arrow: Any, file: Any, reading: Reading) -> Iterator[Chunk]:
    first = next(file.iter_batches(SAMPLE_ROWS), None)
    if first is None:
        return
    head = _flattened(arrow, first)
    names = head.column_names
    sample = zip(*(_glimpse(arrow, column) for column in head.columns), strict=True)
    columns = find_columns(names, list(sample), reading, None)
    used = {names[at] for at in columns.places()}

    def rows() -> Iterator[tuple[object, ...]]:
        for batch in file.iter_batches(CHUNK, columns=list(used)):
            table = _flattened(arrow, batch)
            cells = (
                _values(arrow, table[name]) if name in used else repeat(None) for name in names
            )
            yield from zip(*cells, strict=False)

    yield from read_records(enumerate(rows(), 1), reading, columns, "row")


def _flattened(arrow: Any, batch: Any) -> Any:
    """With a column for each field of a struct, under a dotted name."""
    table = arrow.Table.from_batches([batch])
    while any(map(arrow.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _glimpse(arrow: Any, column: Any) -> list[object]:
    """Enough to guess a column's role. One that may go unused must not fail to convert."""
    if arrow.types.is_nested(column.type) or arrow.types.is_duration(column.type):
        return list(range(len(column)))
    return _values(arrow, column)


def _values(arrow: Any, column: Any) -> list[object]:
    """Python's own types hold no nanoseconds, and time zones need a database."""
    kind = column.type
    if arrow.types.is_timestamp(kind):
        column = column.cast(arrow.timestamp(kind.unit)).cast(arrow.string())
    elif arrow.types.is_duration(kind):
        column = column.cast(arrow.duration("us"), safe=False)
    elif arrow.types.is_temporal(kind) and not arrow.types.is_interval(kind):
        column = column.cast(arrow.string())
    return list(column.to_pylist())
