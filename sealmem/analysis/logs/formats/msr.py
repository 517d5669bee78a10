"""SNIA's MSR Cambridge block traces. Each disk of each host is a table."""

from collections.abc import Iterator

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.clock import WINDOWS_TICK
from sealmem.analysis.logs.parsing.columns import Columns, for_reading
from sealmem.analysis.logs.parsing.delimited import read_fixed
from sealmem.analysis.logs.parsing.layout import Layout
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_NAMES = ["timestamp", "host", "disk", "type", "offset", "bytes", "response time"]
_COLUMNS = Columns(_NAMES, key=4, op=3, table=1, subtable=2, size=5, time=0, time_unit=WINDOWS_TICK)


def fits(layout: Layout) -> bool:
    return layout.matches(".+", ".+", r"\d+", "read|write", r"\d+", r"\d+", ".+")


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    return read_fixed(source, reading, for_reading(_COLUMNS, reading, block_size=1))
