"""The W3C extended format of IIS and of CDNs. Each host is a table, if the log names hosts."""

import re
from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.linewise import (
    BANNERS,
    Access,
    columns_of,
    first_lines,
    read_lines,
    says_size,
)
from sealmem.analysis.logs.parsing.operations import UNKNOWN
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_FIELDS = re.compile(r"\s*#\s?Fields:(.*)", re.IGNORECASE)
_CELL = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_URLS = ("cs-uri-stem", "cs-uri-path", "cs-uri", "cs-url")
_HOSTS = ("x-host-header", "cs-host", "cs(host)")
_SIZES = ("sc-bytes", "bytes", "sc-content-len")


def fits(lines: Sequence[str]) -> bool:
    """With commas between the names, the log is a CSV file."""
    return any(_FIELDS.match(line) and "," not in line for line in lines[:20])


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    directives = filter(None, map(_FIELDS.match, first_lines(source)))
    if (first := next(directives, None)) is None:
        raise reading.error("there is no #Fields: line to name the columns", "line 1")
    names = first[1].lower().split()

    def parse(line: str) -> Access | str | None:
        if fields := _FIELDS.match(line):
            names[:] = fields[1].lower().split()  # they change when the server is set up anew
            if not set(_URLS) & set(names):
                raise reading.error(f"the #Fields: line names no URL, such as {_URLS[0]}")
        if line.lstrip().startswith("#"):
            return BANNERS
        cells = _split(line, len(names))
        if len(cells) != len(names):
            return None
        access = _access({n: c for n, c in zip(names, cells, strict=True) if c not in ("-", "")})
        is_odd = access and reading.op_of(access.op) == UNKNOWN
        return access.op.upper()[:40] if access and is_odd else access

    offered = {"size": set(_SIZES) & set(names), "time": "time" in names}
    roles = [role for role, is_there in offered.items() if is_there]
    return read_lines(source, reading, parse, columns_of("op", "table", *roles))


def _split(line: str, width: int) -> list[str]:
    if len(cells := line.split("\t")) == width:
        return [cell.strip(' "') for cell in cells]
    return [quoted or bare for quoted, bare in _CELL.findall(line)] if '"' in line else line.split()


def _access(row: dict[str, str]) -> Access | None:
    url, host, size = (
        next((row[name] for name in names if name in row), "") for names in (_URLS, _HOSTS, _SIZES)
    )
    if "cs-uri-query" in row and "?" not in url:
        url = url and f"{url}?{row['cs-uri-query'].removeprefix('?')}"
    method = row.get("cs-method", "GET")
    has_body = says_size(method, row.get("sc-status"))
    time = f"{row.get('date', '')} {row.get('time', '')}"
    return Access(url, method, host, size if has_body else None, time) if url else None
