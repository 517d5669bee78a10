"""Twitter's cache traces. An object's size is that of its key and its value."""

from collections.abc import Iterator

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.columns import Columns, for_reading
from sealmem.analysis.logs.parsing.delimited import read_fixed
from sealmem.analysis.logs.parsing.layout import Layout
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_NAMES = ["time", "key", "key size", "value size", "client", "operation", "TTL"]
_COLUMNS = Columns(_NAMES, key=1, op=5, size=2, extra_size=3)
_OPERATIONS = "gets?|set|add|replace|cas|append|prepend|delete|incr|decr"


def fits(layout: Layout) -> bool:
    return layout.matches(r"\d+", ".+", r"\d+", r"\d+", ".+", _OPERATIONS, r"\d+")


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    columns = _COLUMNS if reading.wants_sizes else Columns(_NAMES, key=1, op=5)
    return read_fixed(source, reading, for_reading(columns, reading, None))
