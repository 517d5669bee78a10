"""The log formats by name, and how to tell them apart."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.formats import (
    access_log,
    alb,
    arc_trace,
    blkparse,
    csv,
    fio,
    haproxy,
    har,
    integers,
    json_array,
    jsonl,
    lines,
    memcached_watch,
    msr,
    oracle_general,
    parquet,
    pattern,
    redis_monitor,
    s3,
    spc,
    squid,
    strace,
    traefik,
    twitter,
    w3c,
)
from sealmem.analysis.logs.parsing.layout import find_layout
from sealmem.analysis.logs.parsing.linewise import first_lines
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.text import as_utf8, is_text
from sealmem.analysis.logs.reading import Reading
from sealmem.errors import InputError, unknown

Reader = Callable[[Source, Reading], Iterator[Chunk]]


class _ProgramLog(Protocol):
    """A format's module, or its `WebLog`."""

    def fits(self, lines: Sequence[str], /) -> bool: ...
    def read(self, source: Source, reading: Reading, /) -> Iterator[Chunk]: ...


_OF_PROGRAMS: dict[str, _ProgramLog] = {
    "access-log": access_log,
    "w3c": w3c,
    "haproxy": haproxy.LOG,
    "squid": squid,
    "traefik": traefik,
    "s3": s3.LOG,
    "alb": alb.LOG,
    "redis-monitor": redis_monitor,
    "memcached-watch": memcached_watch,
    "fio": fio,
    "strace": strace,
    "blkparse": blkparse,
}
# Each has `read`, and `fits` of the layout of a table.
_TABLES = {"arc": arc_trace, "msr": msr, "spc": spc, "twitter": twitter, "lines": lines}
_BINARY: dict[str, Reader] = {
    "parquet": parquet.read,
    "oracle-general": oracle_general.read,
    "int32be": integers.read_32,
    "int64be": integers.read_64,
}
FORMATS: dict[str, Reader] = {
    "csv": csv.read,
    "lines": lines.read,
    "jsonl": jsonl.read,
    "json": json_array.read,
    "har": har.read,
    **{name: module.read for name, module in (_TABLES | _OF_PROGRAMS).items()},
    **_BINARY,
}
_WITH_NAMED_COLUMNS = ("csv", "jsonl", "json", "parquet")
_NOT_LOGS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"SQLite format 3": "an SQLite database; export the log as CSV",
    b"\x93NUMPY": "a numpy file; pass numpy.load's array to the Python call",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\x7fELF": "a program",
}


def read_source(source: Source, reading: Reading) -> Iterator[Chunk]:
    name = reading.options.format
    if name is not None and (name := name.lower()) not in FORMATS:
        raise unknown("format", reading.options.format, FORMATS)
    if not source.peek(1):
        raise reading.empty("the file is empty", "line 1")
    if name not in _BINARY:
        _refuse_other_files(source, reading)
        if reading.options.pattern is not None:
            name, source = "pattern", as_utf8(source, reading)
        elif source.peek(5) == parquet.MAGIC:
            name = name or "parquet"
        elif reading.options.encoding or is_text(source):
            source = as_utf8(source, reading)
            name = name or _text_format(source, reading)
        elif name is None:
            name = _binary_format(source, reading)
    _refuse_column_options(name, reading)
    reading.layout = name
    return FORMATS.get(name, pattern.read)(source, reading)


def _refuse_other_files(source: Source, reading: Reading) -> None:
    head = source.peek(265)
    if head[257:].startswith((b"ustar\0", b"ustar  \0")):
        raise reading.error("this is a tar archive; unpack it")
    for magic, what in _NOT_LOGS.items():
        if head.startswith(magic):
            raise reading.error(f"this is {what}")
    if len(head := source.peek(4096)) >= 24 and head[0] in (0, 255) and len(set(head)) == 1:
        raise reading.error(f"this is no log: it starts with nothing but bytes of {head[0]:#04x}")


def _refuse_column_options(name: str, reading: Reading) -> None:
    if name not in _WITH_NAMED_COLUMNS and (given := _column_options(reading)):
        raise InputError(
            f"{reading.name}: the {name} format has no columns to choose, so {given[0]} does not "
            f"apply; it is for {', '.join(_WITH_NAMED_COLUMNS)}"
        )


def _column_options(reading: Reading) -> list[str]:
    """Any format can do without its tables, sizes and times."""
    options = reading.options
    given = [role for role in ("key", "op") if options.column(role) is not None]
    for role in ("table", "size", "count", "time", "ttl"):
        given += [role] * (options.column(role) is not None and options.is_on(role))
    return [f"--{role}" for role in given]


def _text_format(source: Source, reading: Reading) -> str:
    options, has_columns = reading.options, bool(_column_options(reading))
    is_array = json_array.fits(source)
    if har.fits(source) and not (is_array and has_columns):
        return "har"
    if is_array:
        return "json"
    programs = _programs(first_lines(source))
    # Any but W3C, whose header no table has, can also be split into columns.
    if (options.delimiter, options.key) != (None, None):
        programs = [name for name in programs if name == "w3c"]
    if len(programs) > 1:
        flags = " or ".join(f"--format {name}" for name in programs)
        raise reading.error(f"the first lines fit {' and '.join(programs)}; choose with {flags}")
    if programs:
        return programs[0]
    if jsonl.fits(source):
        return "jsonl"
    if has_columns:
        return "csv"
    layout = find_layout(source, reading)
    return next((name for name, module in _TABLES.items() if module.fits(layout)), "csv")


def _programs(head: Sequence[str]) -> list[str]:
    """The formats that fit. A few stray lines of one do not put another in doubt."""
    names = [name for name, log in _OF_PROGRAMS.items() if log.fits(head)]
    if len(names) < 2:
        return names
    counts = {name: sum(_OF_PROGRAMS[name].fits([line]) for line in head) for name in names}
    return [name for name in names if 4 * counts[name] > max(counts.values())]


def _binary_format(source: Source, reading: Reading) -> str:
    name = "oracle-general" if oracle_general.fits(source) else integers.guess(source)
    if name is None:
        raise reading.error(
            f"cannot tell the format of this binary file; name it with --format: "
            f"{', '.join(FORMATS)}"
        )
    return name
