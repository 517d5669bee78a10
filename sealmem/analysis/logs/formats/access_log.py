"""Apache's and nginx's common and combined logs. Under vhost_combined, each host is a table."""

import re
from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.line_forms import Template
from sealmem.analysis.logs.parsing.linewise import first_lines, has_form
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.web_log import WebLog
from sealmem.analysis.logs.reading import Reading

_REQUEST = '{client:text}[{time}] "{request}"'
_FORMS = (_REQUEST + " {status} {size}", _REQUEST)
_PLAIN = WebLog([Template(form) for form in _FORMS])
_BY_HOST = WebLog([Template("{host}:" + form) for form in _FORMS], table="host")

_LINE = re.compile(r'.*? \[[^][]*\d:\d\d:\d\d[^][]*\] "(?:[A-Z]+ |-" \d|\\x)')
_WITH_HOST = re.compile(r"[\w.-]+:\d+ [\da-f]*[.:][\da-f.:]+ \S+ .+? \[")


def fits(lines: Sequence[str]) -> bool:
    """On a container's output, the requests come among the server's own messages."""
    return has_form(lines, _LINE) or 10 * sum(bool(_LINE.match(one)) for one in lines) > len(lines)


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    log = _BY_HOST if has_form(first_lines(source), _WITH_HOST) else _PLAIN
    return log.read(source, reading)
