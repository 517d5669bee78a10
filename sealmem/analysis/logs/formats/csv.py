"""Delimited text, with or without a header."""

from collections.abc import Iterator

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.columns import find_columns, is_key_name, numbered
from sealmem.analysis.logs.parsing.delimited import read_rows
from sealmem.analysis.logs.parsing.layout import find_layout
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    layout = find_layout(source, reading)
    if not layout.body:
        raise reading.error(
            "the log is empty: it holds no accesses", f"line {layout.last_line_above + 1}"
        )
    top = layout.header or layout.body[0]
    names = top.cells if layout.header else numbered(layout.width)
    columns = find_columns(names, [row.cells for row in layout.body], reading, f"line {top.line}")
    if (
        layout.header
        and reading.options.header is None
        and not is_key_name(names[columns.key], reading)
    ):
        reading.note(f"took line {top.line} for a header; --no-header makes it an access")
    reading.layout += (
        f", {columns.describe()}" if layout.header else f" without a header, {columns.describe()}"
    )
    return read_rows(source, reading, layout, columns)
