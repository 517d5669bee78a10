"""Reads the rows of any delimited text format, and explains those that are faulty."""

from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import WRITE, Chunk
from sealmem.analysis.logs.parsing import faults
from sealmem.analysis.logs.parsing.columns import Columns
from sealmem.analysis.logs.parsing.fields import KEEPS_TTL, MOST_FIELDS, Scanner, Splitter, Stop
from sealmem.analysis.logs.parsing.layout import LONGEST_ROW, Layout, find_layout
from sealmem.analysis.logs.parsing.operations import IGNORE, IN_PLACE
from sealmem.analysis.logs.parsing.source import BLOCK, Source
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading, counted

_BLANK = b" \t\x1a"  # the last ends a file under DOS
_BAD_QUOTES = (Stop.OPEN_QUOTE, Stop.STRAY_QUOTE)


def read_fixed(source: Source, reading: Reading, columns: Columns) -> Iterator[Chunk]:
    """Read a format whose columns are set, whatever delimiter and header it was saved with."""
    return read_rows(source, reading, find_layout(source, reading), columns)


def read_rows(
    source: Source, reading: Reading, layout: Layout, columns: Columns, marker: str = ""
) -> Iterator[Chunk]:
    """A row whose key is `marker` is no access. Nor is a header that comes again."""
    header = layout.header.cells if layout.header else []
    splitter = Splitter(layout.delimiter, trims=not reading.options.keep_spaces)
    scanner = Scanner(
        splitter,
        reading.batch,
        columns,
        (header[columns.key] if columns.key < len(header) else marker).encode(),
        lambda word: _op_of(decode(word), reading),
        lambda name: reading.table_of(decode(name)),
    )
    _pass_top(source, reading, layout, splitter)
    is_fed = True
    while (stop := scanner.scan()) != Stop.HUNGRY or is_fed:
        if stop == Stop.HUNGRY:
            is_fed = _feed(source, reading, splitter)
        elif stop == Stop.FULL:
            yield reading.take()
        elif stop in _BAD_QUOTES or any(cell.strip(_BLANK) for cell in splitter.cells()):
            cells, place = [decode(cell) for cell in splitter.cells()], f"line {splitter.line}"
            if header and [cell.strip() for cell in cells[: len(header)]] == header:
                reading.leave_out("repeated headers")
            elif stop in _BAD_QUOTES and any(len(cell.splitlines()) > 1 for cell in cells):
                # There is no telling how many rows this one has swallowed, so it is never skipped.
                raise reading.error(_explain(Stop.OPEN_QUOTE, cells, columns), place)
            elif stop == Stop.MARKER and not header:
                reading.leave_out("markers")
            elif stop != Stop.MARKER or (stop := scanner.add_marked_row()) != Stop.ROW:
                reading.reject(place, _explain(stop, cells, columns))
    yield reading.take()
    _note_oddities(scanner, reading, layout)


def _op_of(word: str, reading: Reading) -> int:
    op = reading.op_of(word)
    return op | KEEPS_TTL if op == WRITE and word.strip().lower() in IN_PLACE else op


def _note_oddities(scanner: Scanner, reading: Reading, layout: Layout) -> None:
    for word, op, count in scanner.ops.tally():
        if op == IGNORE:
            reading.ignore(decode(word), count)
    reading.leave_out(faults.COUNT_OF_NONE, scanner.rows_of_none)
    if scanner.longer_rows:
        rows = counted(scanner.longer_rows, "row")
        reading.note(f"did not read past field {layout.width} in {rows}; --pattern reads any line")
    if scanner.padded_rows and layout.delimiter != b" ":
        rows = counted(scanner.padded_rows, "row")
        reading.note(f"trimmed spaces in {rows}; --keep-spaces makes them part of the keys")


def _pass_top(source: Source, reading: Reading, layout: Layout, splitter: Splitter) -> None:
    for title in layout.titles:
        reading.note(f"took line {title.line} for a title: {' '.join(title.cells).strip()!r:.60}")
    reading.leave_out("titles", len(layout.titles))
    passed, is_fed = 0, True
    while passed < layout.last_line_above:
        if splitter.advance() != Stop.HUNGRY:
            passed = splitter.line
        elif is_fed:
            is_fed = _feed(source, reading, splitter)
        else:
            break


def _feed(source: Source, reading: Reading, splitter: Splitter) -> bool:
    if splitter.waiting() > LONGEST_ROW:
        raise reading.error(
            f"the row is longer than {LONGEST_ROW >> 20} MiB; is a quote left open?",
            f"line {splitter.line}",
        )
    block = source.read(max(BLOCK, splitter.waiting()))
    splitter.feed(block)
    return bool(block)


def _explain(stop: int, cells: Sequence[str], columns: Columns) -> str:
    def cell(place: int | None) -> str:
        return cells[place] if place is not None and place < len(cells) else ""

    match stop:
        case Stop.OPEN_QUOTE:
            return "a quote is opened and never closed"
        case Stop.STRAY_QUOTE:
            return "text follows a closing quote; a quote inside a quoted field is written twice"
        case Stop.RAGGED:
            over = "over " * (len(cells) > MOST_FIELDS)
            fields = counted(min(len(cells), MOST_FIELDS), "field")
            return f"the row has {over}{fields}, not {len(columns.names)}"
        case Stop.NO_KEY:
            return f"the key ({columns.names[columns.key]!r}) is empty"
        case Stop.BAD_OP:
            return faults.of_operation(cell(columns.op))
        case Stop.BAD_SIZE:
            size = f"{cell(columns.size)} {cell(columns.extra_size)}".strip()
            return faults.of_size(size)
        case Stop.BAD_TIME:
            return faults.of_time(f"{cell(columns.date)} {cell(columns.time)}".strip())
        case Stop.BAD_TTL:
            return faults.of_ttl(cell(columns.ttl))
        case Stop.BAD_COUNT:
            return faults.of_count(cell(columns.count))
    return faults.of_extent(cell(columns.key), cell(columns.size) or 0)
