"""Squid's native access.log, as a file or through syslog."""

import re
from collections.abc import Iterator

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.line_forms import Template
from sealmem.analysis.logs.parsing.source import BLOCK, Source
from sealmem.analysis.logs.parsing.web_log import WebLog
from sealmem.analysis.logs.reading import Reading

_LINE = (
    "{time:number} {elapsed:number} {client} {result}/{status} {size} {method} {url} {user} "
    "{hierarchy}/{peer}"
)
_LOG = WebLog([Template(_LINE), Template("{syslog:text}: " + _LINE)])
_STRIPPED_QUERY = re.compile(rb"\? \S+ [A-Z_]+/")

fits = _LOG.fits


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    if _STRIPPED_QUERY.search(source.peek(BLOCK)):
        reading.note(
            "Squid cut the queries from its URLs, so those that differ only there count as one "
            "key; `strip_query_terms off` in squid.conf keeps them"
        )
    return _LOG.read(source, reading)
