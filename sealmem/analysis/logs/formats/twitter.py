"""Twitter's cache traces. An object's size is that of its key and its value."""

from collections.abc import Iterator
from dataclasses import replace

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.columns import Columns, for_reading
from sealmem.analysis.logs.parsing.delimited import read_fixed
from sealmem.analysis.logs.parsing.layout import Layout
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_NAMES = ["time", "key", "key size", "value size", "client", "operation", "TTL"]
_COLUMNS = Columns(_NAMES, key=1, op=5, size=2, extra_size=3, time=0, ttl=6, time_unit=1)
_NUMBER = r"\d[\d.e+]*"
_OPERATIONS = "gets?|set|add|replace|cas|append|prepend|delete|incr|decr"


def fits(layout: Layout) -> bool:
    return layout.matches(_NUMBER, ".+", _NUMBER, _NUMBER, ".+", _OPERATIONS, _NUMBER)


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    reading.offers_ttls = True
    # With a page size, every object takes one page.
    columns = (
        replace(_COLUMNS, size=None, extra_size=None) if reading.options.page_bytes else _COLUMNS
    )
    return read_fixed(source, reading, for_reading(columns, reading, None))
