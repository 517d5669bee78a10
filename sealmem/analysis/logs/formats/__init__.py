"""The log formats by name, and how to tell them apart."""

from collections.abc import Callable, Iterator

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.formats import (
    arc_trace,
    csv,
    integers,
    jsonl,
    lines,
    msr,
    oracle_general,
    parquet,
    spc,
    twitter,
)
from sealmem.analysis.logs.parsing.layout import find_layout
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.text import as_utf8, is_text
from sealmem.analysis.logs.reading import Reading
from sealmem.errors import InputError, unknown

Reader = Callable[[Source, Reading], Iterator[Chunk]]

_TEXT: dict[str, Reader] = {
    "csv": csv.read,
    "lines": lines.read,
    "jsonl": jsonl.read,
    "arc": arc_trace.read,
    "msr": msr.read,
    "spc": spc.read,
    "twitter": twitter.read,
}
_BINARY: dict[str, Reader] = {
    "parquet": parquet.read,
    "oracle-general": oracle_general.read,
    "int32be": integers.read_32,
    "int64be": integers.read_64,
}
FORMATS = _TEXT | _BINARY
_WITH_NAMED_COLUMNS = ("csv", "jsonl", "parquet")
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
        raise reading.error("the file is empty", "line 1")
    if name not in _BINARY:
        _refuse_other_files(source, reading)
        if source.peek(5) == parquet.MAGIC:
            name = name or "parquet"
        elif reading.options.encoding or is_text(source):
            source = as_utf8(source, reading)
            name = name or _text_format(source, reading)
        elif name is None:
            name = _binary_format(source, reading)
    _refuse_column_options(name, reading)
    reading.layout = name
    return FORMATS[name](source, reading)


def _refuse_other_files(source: Source, reading: Reading) -> None:
    head = source.peek(265)
    if head[257:].startswith((b"ustar\0", b"ustar  \0")):
        raise reading.error("this is a tar archive; unpack it")
    for magic, what in _NOT_LOGS.items():
        if head.startswith(magic):
            raise reading.error(f"this is {what}")


def _refuse_column_options(name: str, reading: Reading) -> None:
    if name not in _WITH_NAMED_COLUMNS and (given := _column_options(reading)):
        raise InputError(
            f"{reading.name}: the {name} format has no columns to choose, so {given[0]} does not "
            f"apply; it is for {', '.join(_WITH_NAMED_COLUMNS)}"
        )


def _column_options(reading: Reading) -> list[str]:
    roles = ["key", "op", "table"] + ["size"] * (reading.options.size != "auto")
    return [f"--{role}" for role in roles if getattr(reading.options, role) is not None]


def _text_format(source: Source, reading: Reading) -> str:
    if jsonl.fits(source):
        return "jsonl"
    if _column_options(reading):
        return "csv"
    layout = find_layout(source, reading)
    tests = {"arc": arc_trace, "msr": msr, "spc": spc, "twitter": twitter, "lines": lines}
    return next((name for name, module in tests.items() if module.fits(layout)), "csv")


def _binary_format(source: Source, reading: Reading) -> str:
    name = "oracle-general" if oracle_general.fits(source) else integers.guess(source)
    if name is None:
        raise reading.error(
            f"cannot tell the format of this binary file; name it with --format: "
            f"{', '.join(FORMATS)}"
        )
    return name
