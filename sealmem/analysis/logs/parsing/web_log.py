"""The one reader of web servers' and proxies' lines. A format only describes its fields."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.columns import for_reading
from sealmem.analysis.logs.parsing.line_forms import Form
from sealmem.analysis.logs.parsing.linewise import columns_of, scan_lines
from sealmem.analysis.logs.parsing.operations import IGNORE
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.parsing.web_lines import WebScanner
from sealmem.analysis.logs.reading import Reading


@dataclass(frozen=True)
class WebLog:
    """A line is read by the first of the `forms` that fits it.

    table: what names the table: the `host` field, or the host in the URL.
    keeps_whole_urls: else a URL that has a scheme and a host is cut to its path.
    operations: the log's own words, in lower case, if they are not HTTP's methods.
    """

    forms: Sequence[Form]
    table: Literal["host", "url"] | None = None
    keeps_whole_urls: bool = True
    operations: Mapping[str, int] | None = None

    def fits(self, lines: Sequence[str]) -> bool:
        return any(form.fits(line.encode()) for line in lines for form in self.forms)

    def read(self, source: Source, reading: Reading) -> Iterator[Chunk]:
        def op_of(method: bytes) -> int:
            if self.operations is None:
                return reading.op_of(decode(method))
            word = decode(method).lower()
            return reading.own_operations.get(word, self.operations.get(word, IGNORE))

        def table_of(host: bytes) -> int:
            return reading.table_of(decode(host.lower() if self.table == "url" else host))

        columns = for_reading(columns_of("op", "size", "time"), reading, None)
        scanner = WebScanner(reading.batch, columns, op_of, table_of)
        scanner.describe(self.forms, not self.keeps_whole_urls, self.table is not None)
        return scan_lines(source, reading, scanner)
