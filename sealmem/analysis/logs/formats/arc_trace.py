"""The traces of Megiddo and Modha: each row is a run of consecutive blocks."""

from collections.abc import Iterator
from itertools import pairwise

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.numbering import Batch
from sealmem.analysis.logs.parsing.columns import Columns
from sealmem.analysis.logs.parsing.delimited import read_fixed
from sealmem.analysis.logs.parsing.layout import Layout
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_COLUMNS = Columns(["first block", "count", "ignored", "request"], key=0, size=1, block_size=1)


def fits(layout: Layout) -> bool:
    """Four numbers could be anything, so the last must count the rows, or the last two stay 0."""
    if layout.delimiter != b" " or not layout.matches(r"\d+", r"[1-9]\d{0,4}", r"\d+", r"\d+"):
        return False
    numbers = [int(cell) for cell in layout.column(3)[:20] if cell.isdecimal()]
    counts_rows = all(0 < later - number < 3 for number, later in pairwise(numbers))
    return counts_rows or layout.matches(".+", ".+", "0", "0")


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    # Its blocks are its pages, whatever size those are said to have.
    reading.batch = Batch(reading.keys, page_size=1)
    return read_fixed(source, reading, _COLUMNS)
