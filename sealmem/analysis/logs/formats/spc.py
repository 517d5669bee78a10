"""The UMass storage traces. Each unit is a table."""

from collections.abc import Iterator

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.columns import SECTOR, Columns, for_reading
from sealmem.analysis.logs.parsing.delimited import read_fixed
from sealmem.analysis.logs.parsing.layout import Layout
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_NAMES = ["unit", "block", "bytes", "op", "seconds"]
_COLUMNS = Columns(_NAMES, key=1, op=3, table=0, size=2, time=4, time_unit=1)


def fits(layout: Layout) -> bool:
    return layout.matches(r"\d{1,4}", r"\d+", r"\d+", "r|w", r"[\d.,e+-]+")


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    return read_fixed(source, reading, for_reading(_COLUMNS, reading, SECTOR))
