"""Delimited text, with or without a header."""

from collections.abc import Iterator

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.column_finder import find_columns
from sealmem.analysis.logs.parsing.column_names import (
    ROW_NUMBERS,
    is_key_name,
    is_usual_name,
    plain,
)
from sealmem.analysis.logs.parsing.columns import numbered
from sealmem.analysis.logs.parsing.delimited import read_rows
from sealmem.analysis.logs.parsing.layout import find_layout, longer_body
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    layout = find_layout(source, reading)
    if not layout.body:
        raise reading.empty(
            "the log is empty: it holds no accesses", f"line {layout.last_line_above + 1}"
        )
    top = layout.header or layout.body[0]
    names = top.cells if layout.header else numbered(layout.width)
    may_count_rows = reading.options.key is None and not ROW_NUMBERS.isdisjoint(map(plain, names))
    rows = [row.cells for row in (longer_body(source, layout) if may_count_rows else layout.body)]
    columns = find_columns(names, rows, reading, f"line {top.line}", layout.least_width)
    if (
        layout.header
        and reading.options.header is None
        and not is_key_name(names[columns.key], reading)
        and sum(map(is_usual_name, names)) < 2
    ):
        reading.note(f"took line {top.line} for a header; --no-header makes it an access")
    reading.layout += (
        f", {columns.describe()}" if layout.header else f" without a header, {columns.describe()}"
    )
    return read_rows(source, reading, layout, columns)
