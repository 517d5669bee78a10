"""Reads the rows of any delimited text format, and explains those that are faulty."""

from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.columns import Columns
from sealmem.analysis.logs.parsing.fields import Scanner, Splitter, Stop
from sealmem.analysis.logs.parsing.layout import LONGEST_ROW, Layout, find_layout
from sealmem.analysis.logs.parsing.operations import explain_unknown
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
        lambda word: reading.op_of(decode(word)),
        lambda name: reading.table_of(decode(name)),
    )
    _pass_top(source, reading, layout, splitter)
    repeated_headers = 0
    is_fed = True
    while (stop := scanner.scan()) != Stop.HUNGRY or is_fed:
        if stop == Stop.HUNGRY:
            is_fed = _feed(source, reading, splitter)
        elif stop == Stop.FULL:
            yield reading.take()
        elif stop in _BAD_QUOTES or any(cell.strip(_BLANK) for cell in splitter.cells()):
            cells, place = [decode(cell) for cell in splitter.cells()], f"line {splitter.line}"
            if header and [cell.strip() for cell in cells[: len(header)]] == header:
                repeated_headers += 1
            elif stop in _BAD_QUOTES and any(len(cell.splitlines()) > 1 for cell in cells):
                # There is no telling how many rows this one has swallowed, so it is never skipped.
                raise reading.error(_explain(Stop.OPEN_QUOTE, cells, columns), place)
            elif stop != Stop.MARKER or (header and (stop := scanner.add_marked_row()) != Stop.ROW):
                reading.reject(place, _explain(stop, cells, columns))
    yield reading.take()
    if repeated_headers:
        reading.note(f"passed over {counted(repeated_headers, 'repeated header')}")
    if scanner.padded_rows and layout.delimiter != b" ":
        rows = counted(scanner.padded_rows, "row")
        reading.note(f"trimmed spaces in {rows}; --keep-spaces makes them part of the keys")


def _pass_top(source: Source, reading: Reading, layout: Layout, splitter: Splitter) -> None:
    for title in layout.titles:
        reading.note(f"took line {title.line} for a title: {' '.join(title.cells).strip()!r:.60}")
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
        return "" if place is None else cells[place]

    match stop:
        case Stop.OPEN_QUOTE:
            return "a quote is opened and never closed"
        case Stop.STRAY_QUOTE:
            return "text follows a closing quote; a quote inside a quoted field is written twice"
        case Stop.RAGGED:
            return f"the row has {counted(len(cells), 'field')}, not {len(columns.names)}"
        case Stop.NO_KEY:
            return f"the key ({columns.names[columns.key]!r}) is empty"
        case Stop.BAD_OP:
            return explain_unknown(cell(columns.op))
        case Stop.BAD_SIZE:
            size = f"{cell(columns.size)} {cell(columns.extra_size)}".strip()
            return explain_size(size)
    return explain_extent(cell(columns.key), cell(columns.size) or 0)


def explain_size(size: object) -> str:
    return f"the size {size!r:.60} is not a whole number below 2**40, in plain digits"


def explain_extent(start: object, size: object) -> str:
    return (
        f"cannot split {size} from {start!r:.60} into pages: the start must be a whole number "
        "below 2**63 bytes, and a request at most 2**22 pages"
    )
