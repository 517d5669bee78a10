"""One key a line. A line that holds only an asterisk is a marker."""

from collections.abc import Iterator
from dataclasses import replace

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.column_finder import holds_dates
from sealmem.analysis.logs.parsing.columns import Columns, for_reading
from sealmem.analysis.logs.parsing.delimited import read_rows
from sealmem.analysis.logs.parsing.layout import Layout, find_layout
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading


def fits(layout: Layout) -> bool:
    return layout.header is None and layout.width == 1


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    # Once the format is named, every line is a key, however much it looks like a title.
    layout = Layout(b"", [], None, [])
    if reading.options.format is None or reading.options.header:
        layout = replace(find_layout(source, reading), delimiter=b"")
    keys = layout.column(0)
    if reading.options.format is None and holds_dates(keys) and all(" " in key for key in keys):
        raise reading.error(
            "the lines start with a time, so they are no keys; pick the key out with --pattern, "
            "or take whole lines with --format lines",
            f"line {layout.body[0].line}",
        )
    columns = for_reading(Columns(["key"], 0), reading, None)
    return read_rows(source, reading, layout, columns, marker="*")
