"""blkparse's default output. An I/O is its Q event, and each device is a table."""

import re
from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.columns import SECTOR
from sealmem.analysis.logs.parsing.linewise import BANNERS, Access, columns_of, has_form, read_lines
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_EVENT = re.compile(
    r"\s*(?P<device>\d+,\d+)\s+\d+\s+\d+\s+(?P<time>\d+\.\d+)\s+-?\d+\s+(?P<action>[A-Za-z]{1,2})"
    r"\s+(?P<kind>[A-Z]+)(?:\s+(?P<sector>\d+)\s+\+\s+(?P<sectors>\d{1,9})\s)?"
)
_SUMMARY = re.compile(
    r"\s*(CPU\d+ |Total |Reads? |Writes? |PC |IO unplugs|Throughput|Events |Skips:|Input file )"
)


def fits(lines: Sequence[str]) -> bool:
    return has_form([line for line in lines if not _SUMMARY.match(line)], _EVENT)


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    columns = columns_of("op", "table", "size", "time", time_unit=1)
    return read_lines(source, reading, _parse, columns, block_size=SECTOR)


def _parse(line: str) -> Access | str | None:
    if not (event := _EVENT.match(line)):
        return BANNERS if _SUMMARY.match(line) else None
    if event["action"] != "Q":
        return "events other than Q"
    op = "read" if "R" in event["kind"] else "write" if "W" in event["kind"] else None
    if not op or not int(event["sectors"] or 0):
        return "flushes and discards" if line.endswith("]") else None
    size = str(int(event["sectors"]) * SECTOR)
    return Access(event["sector"], op, event["device"].replace(",", ":"), size, event["time"])
