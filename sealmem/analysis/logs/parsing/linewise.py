"""Reads the logs that programs write: lines of a set form, among banners and summaries."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.columns import Columns, for_reading
from sealmem.analysis.logs.parsing.fields import is_partial_status
from sealmem.analysis.logs.parsing.layout import LONGEST_ROW
from sealmem.analysis.logs.parsing.records import add_rows
from sealmem.analysis.logs.parsing.row_adder import BadRow, RowAdder
from sealmem.analysis.logs.parsing.server_lines import LineScanner
from sealmem.analysis.logs.parsing.source import BLOCK, Source, count_lines
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading

BANNERS = "banners"
_NOT_UNDERSTOOD = "lines of another form"
_MARK = "\ufeff".encode()
_SAMPLE_BYTES, _SAMPLE_LINES, _SAMPLE_WIDTH = 1 << 16, 100, 1000
_BLANK = " \t\x1a"
_Parsed = TypeVar("_Parsed")


class Access(NamedTuple):
    """What one line says. A key is text, as in a CSV file; `op` is a word for an operation."""

    key: str
    op: str = "read"
    table: str = ""
    size: str | None = None
    time: str | float | None = None
    ttl: str | float | None = None


# Gives a line's access, or the kind of line that it is if it has none, or None if it has no idea.
# An empty kind is for a line that is part of a later access.
Parser = Callable[[str], Access | str | None]


def columns_of(*roles: str, time_unit: float = 0) -> Columns:
    """The columns of a format whose accesses have a key and these."""
    places: dict[str, Any] = {role: Access._fields.index(role) for role in roles}
    return replace(Columns(Access._fields, key=0, time_unit=time_unit), **places)


def first_lines(source: Source, keeps_indent: bool = False) -> list[str]:
    head = _with_newlines(source.peek(_SAMPLE_BYTES)).split(b"\n", _SAMPLE_LINES)
    lines = (decode(line[:_SAMPLE_WIDTH]).rstrip(_BLANK) for line in head[:_SAMPLE_LINES])
    return [line if keeps_indent else line.lstrip(_BLANK) for line in lines if line]


def says_size(method: str, status: object) -> bool:
    """Whether the length of an HTTP response is that of the object."""
    return method.upper() not in ("HEAD", "DELETE") and not is_partial_status(status)


def has_form(lines: Sequence[str], form: re.Pattern[str]) -> bool:
    """Whether a log starts with such lines, or holds many after a long banner."""
    fitting = [form.match(line) is not None for line in lines]
    return any(fitting[:3]) or 3 * sum(fitting) > len(lines)


def read_lines(
    source: Source,
    reading: Reading,
    parse: Parser,
    columns: Columns,
    block_size: int | None = None,
    others: str = _NOT_UNDERSTOOD,
) -> Iterator[Chunk]:
    """`others` names the lines that `parse` cannot place."""
    accesses = parse_lines(source, reading, parse, others)
    return add_accesses(accesses, reading, columns, block_size)


def parse_lines(
    source: Source,
    reading: Reading,
    parse: Callable[[str], _Parsed | str | None],
    others: str = _NOT_UNDERSTOOD,
) -> Iterator[tuple[int, _Parsed]]:
    """What the lines hold, each with its number. Counts those that hold no access."""
    for number, line in numbered_lines(source, reading):
        parsed = parse(line.decode(errors="surrogateescape").rstrip(_BLANK))
        if parsed is None:
            reading.leave_out_line(others, number, decode(line))
        elif not isinstance(parsed, str):
            yield number, parsed
        elif parsed:
            reading.leave_out(parsed)


def add_accesses(
    accesses: Iterable[tuple[int, Access]],
    reading: Reading,
    columns: Columns,
    block_size: int | None = None,
) -> Iterator[Chunk]:
    return add_rows(
        accesses, _TextAdder(reading, for_reading(columns, reading, block_size)), "line"
    )


def scan_lines(source: Source, reading: Reading, scanner: LineScanner) -> Iterator[Chunk]:
    """Read with a compiled scanner."""
    for block in _whole_lines(source, reading):
        for number, line in scanner.scan(block):
            if (text := decode(line[:100]).strip(_BLANK)) in ("OK", "+OK"):
                reading.leave_out(BANNERS)
            elif text:
                reading.leave_out_line(_NOT_UNDERSTOOD, number, text)
        if reading.batch.is_full():
            yield reading.take()
    yield reading.take()
    for word, op, count in scanner.ops.tally():
        if op < 0:
            reading.ignore(decode(word), count)


def numbered_lines(source: Source, reading: Reading) -> Iterator[tuple[int, bytes]]:
    """The lines that are not blank."""
    lines = (line for block in _whole_lines(source, reading) for line in block.splitlines())
    blank = _BLANK.encode()
    return ((number, line) for number, line in enumerate(lines, 1) if line.strip(blank))


def _whole_lines(source: Source, reading: Reading) -> Iterator[bytes]:
    # Once it has freed a buffer this large, glibc keeps its heap between blocks. Otherwise it gives
    # the pages back after each, and faulting them in again takes a third of the time.
    bytes(8 * BLOCK)
    rest, count = b"", 0
    while block := source.read(max(BLOCK, len(rest))):
        end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
        lines = _with_newlines(b"".join((rest, memoryview(block)[:end]))) if end else b""
        rest = block[end:] if end else rest + block
        yield lines
        count += count_lines(lines)
        if len(rest) > LONGEST_ROW:
            raise reading.error(
                f"the line is longer than {LONGEST_ROW >> 20} MiB", f"line {count + 1}"
            )
    yield _with_newlines(rest)


def _with_newlines(lines: bytes) -> bytes:
    """Without carriage returns, and the byte-order mark that each joined file brings."""
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if _MARK[:1] in lines:
        lines = lines.removeprefix(_MARK).replace(b"\n" + _MARK, b"\n")
    return lines


class _TextAdder(RowAdder):
    def id_of(self, table: int, key: object) -> int:
        if not key:
            raise BadRow("the key is empty")
        return self.reading.keys.written(table, str(key).encode(errors="surrogateescape"))

    def ttl_of(self, cell: Any) -> float:
        return cell if isinstance(cell, float) else super().ttl_of(cell)
