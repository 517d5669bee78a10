"""Apache Parquet, through pyarrow."""

import tempfile
from collections.abc import Iterator
from typing import Any

from sealmem.analysis.extras import require
from sealmem.analysis.logs.chunks import CHUNK, Chunk
from sealmem.analysis.logs.parsing.columns import find_columns
from sealmem.analysis.logs.parsing.records import SAMPLE_ROWS, read_records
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
            yield from _read_file(parquet.ParquetFile(copy), reading)
        except (arrow.ArrowException, OSError) as error:
            raise reading.error(f"the Parquet file is damaged or cut off ({error})") from None


def _read_file(file: Any, reading: Reading) -> Iterator[Chunk]:
    names = file.schema_arrow.names
    first = next(file.iter_batches(SAMPLE_ROWS), None)
    if first is None:
        return
    sample = list(zip(*(column.to_pylist() for column in first.columns), strict=True))
    columns = find_columns(names, sample, reading, None)
    used = {
        names[at] for at in (columns.key, columns.op, columns.table, columns.size) if at is not None
    }

    def rows() -> Iterator[tuple[object, ...]]:
        for batch in file.iter_batches(CHUNK, columns=list(used)):
            unused = [None] * len(batch)
            cells = (batch[name].to_pylist() if name in used else unused for name in names)
            yield from zip(*cells, strict=True)

    yield from read_records(enumerate(rows(), 1), reading, columns, "row")
