"""Apache's and nginx's common and combined logs. Under vhost_combined, each host is a table."""

import re
from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.columns import for_reading
from sealmem.analysis.logs.parsing.linewise import columns_of, first_lines, has_form, scan_lines
from sealmem.analysis.logs.parsing.server_lines import HttpScanner
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading

_LINE = re.compile(r'.*? \[[^][]*\d:\d\d:\d\d[^][]*\] "(?:[A-Z]+ |-" \d|\\x)')
_WITH_HOST = re.compile(r"[\w.-]+:\d+ [\da-f]*[.:][\da-f.:]+ \S+ .+? \[")


def fits(lines: Sequence[str]) -> bool:
    return has_form(lines, _LINE)


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    columns = for_reading(columns_of("op", "size", "time"), reading, None)
    scanner = HttpScanner(
        reading.batch,
        columns,
        lambda method: reading.op_of(decode(method)),
        lambda host: reading.table_of(decode(host)),
    )
    scanner.has_hosts = has_form(first_lines(source), _WITH_HOST)
    return scan_lines(source, reading, scanner)
