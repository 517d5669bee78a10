"""Works out the delimiter, the title lines and the header of a text log from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sealmem.analysis.logs.parsing.clock import starts_with_time
from sealmem.analysis.logs.parsing.column_finder import SAMPLE_ROWS, holds_operations
from sealmem.analysis.logs.parsing.column_names import is_key_name, is_usual_name
from sealmem.analysis.logs.parsing.fields import MOST_FIELDS, Splitter, Stop
from sealmem.analysis.logs.parsing.operations import WORDS
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading

LONGEST_ROW = 1 << 26
_SAMPLE_BYTES, _SAMPLE_ROWS, _MOST_TITLE_ROWS = 1 << 14, 200, 20
_DELIMITERS = (b",", b"\t", b";", b"|")
_DECLARATION = re.compile(rb'(?:\xef\xbb\xbf)?"?sep=([^\r\n"])"?[,;\t]*[\r\n]', re.IGNORECASE)
_LONGER_SAMPLE_BYTES = 1 << 20
_MILLISECONDS = re.compile(rb"\d:\d\d:\d\d,\d{3}(?:\]| +[^\s,])")  # as Python's logging has them
_WORD = re.compile(r"[^\W\d]{4}")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass(frozen=True)
class Layout:
    delimiter: bytes
    titles: Sequence[Row]
    header: Row | None
    body: Sequence[Row]
    is_declared: bool = False  # by a first line such as sep=;

    @property
    def width(self) -> int:
        if self.header:
            return len(self.header.cells)
        return max(self._widths_by_operation()) if self.least_width else _usual_width(self.body)

    @property
    def least_width(self) -> int | None:
        """Set if rows may differ in length, as `GET key` and `SET key value` do."""
        widths = self._widths_by_operation()
        are_commands = self.delimiter == b" " and widths == {2} and holds_operations(self.column(0))
        return min(widths) if are_commands or len(widths) > 1 else None

    def _widths_by_operation(self) -> set[int]:
        places = range(0 if self.header else min(_usual_width(self.body), 3))
        place = next((at for at in places if holds_operations(self.column(at))), None)
        rows: dict[str, list[Row]] = {}
        for row in self.body:
            if place is not None and len(row.cells) > place + 1:
                rows.setdefault(row.cells[place].lower(), []).append(row)
        return {_usual_width(own) for word, own in rows.items() if word in WORDS}

    @property
    def last_line_above(self) -> int:
        """The last line that holds no access."""
        above = [self.header] if self.header else self.titles
        return above[-1].line if above else int(self.is_declared)

    def column(self, place: int) -> list[str]:
        return [row.cells[place] for row in self.body if place < len(row.cells)]

    def matches(self, *patterns: str) -> bool:
        """Whether there is no header and most rows have cells like these."""
        fitting = sum(
            len(row.cells) >= len(patterns)
            and not any(row.cells[len(patterns) :])
            and all(re.fullmatch(*pair, re.I) for pair in zip(patterns, row.cells, strict=False))
            for row in self.body[:20]
        )
        return self.header is None and 2 * fitting > len(self.body[:20])


def find_layout(source: Source, reading: Reading) -> Layout:
    head, is_whole = _sample(source)
    declared = _DECLARATION.match(head)
    delimiter = reading.options.delimiter_byte or (declared[1] if declared else None)
    if delimiter is not None:
        rows = _rows(head, is_whole, delimiter)[bool(declared) :]
        return replace(_arrange(delimiter, rows, reading), is_declared=bool(declared))
    is_decimal = 2 * len(_MILLISECONDS.findall(head[:4096])) > head.count(b"\n", 0, 4096)
    split = {
        one: _rows(head, is_whole, one) for one in _DELIMITERS if one != b"," or not is_decimal
    }
    best = max(split, key=lambda one: _fitness(split[one], reading))
    if _fitness(split[best], reading) > (False, 0.5, 0):
        return _arrange(best, split[best], reading)
    spaced = _arrange(b" ", _rows(head, is_whole, b" "), reading)
    if _is_spaced_table(spaced, reading):
        return spaced
    # One column: split on something that the keys do not hold, so that only quotes count.
    single = _arrange(b"\x1f", _rows(head, is_whole, b"\x1f"), reading)
    # Under a header it is a CSV file, in which a bare comma makes a row ragged.
    return replace(single, delimiter=b",") if single.header else single


def longer_body(source: Source, layout: Layout) -> list[Row]:
    head = source.peek(_LONGER_SAMPLE_BYTES)
    rows = _rows(head, len(head) < _LONGER_SAMPLE_BYTES, layout.delimiter, SAMPLE_ROWS)
    header = layout.header.cells if layout.header else None
    return [row for row in rows if row.line > layout.last_line_above and row.cells != header]


def _sample(source: Source) -> tuple[bytes, bool]:
    size = _SAMPLE_BYTES
    while len(head := source.peek(size)) == size < LONGEST_ROW:
        if max(head.count(b"\n"), head.count(b"\r")) > 2 * _MOST_TITLE_ROWS:
            break
        size *= 4
    return head, len(head) < size


def _rows(head: bytes, is_whole: bool, delimiter: bytes, most: int = _SAMPLE_ROWS) -> list[Row]:
    splitter = Splitter(delimiter)
    splitter.feed(head)
    if is_whole:
        splitter.feed(b"")
    rows: list[Row] = []
    while len(rows) < most and splitter.advance() != Stop.HUNGRY:
        cells = [decode(cell[:200]).strip() for cell in splitter.cells()]
        if delimiter == b" " and not cells[-1]:
            cells.pop()
        if any(cells):
            rows.append(Row(splitter.line, cells))
        if len(cells) >= MOST_FIELDS:
            break
    return rows


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _fitness(rows: Sequence[Row], reading: Reading) -> tuple[bool, float, int]:
    """Whether a delimiter brings out a header, how many rows it splits alike, and how finely."""
    has_header = any(
        len(row.cells) > 1 and _names_key(row, reading) and (at == 0 or _is_usual(row, rows))
        for at, row in enumerate(rows[:_MOST_TITLE_ROWS])
    )
    width = _usual_width(rows)
    alike = sum(len(row.cells) == width > 1 for row in rows)
    return has_header, alike / max(len(rows), 1), width


def _is_usual(row: Row, rows: Sequence[Row]) -> bool:
    return len(row.cells) == _usual_width(rows[rows.index(row) :])


def _names_key(row: Row, reading: Reading) -> bool:
    return any(is_key_name(cell, reading) for cell in row.cells)


def _is_spaced_table(layout: Layout, reading: Reading) -> bool:
    """Keys may hold spaces, so spaces delimit only where the columns look like columns."""
    width = _usual_width(layout.body)
    if layout.least_width:
        return True
    if width == 1 or 5 * sum(len(row.cells) == width for row in layout.body) < 4 * len(layout.body):
        return False
    if layout.header:
        return len(layout.header.cells) > 1
    return reading.options.key is not None or any(
        _is_typed(layout.column(at)) for at in range(width)
    )


def _is_typed(cells: Sequence[str]) -> bool:
    numbers = sum(map(_is_figure, cells))
    return holds_operations(cells) or 10 * numbers > 9 * len(cells)


def _is_value(cell: str) -> bool:
    return _is_figure(cell) or cell.lower() in WORDS


def _is_figure(cell: str) -> bool:
    """A number, a time or a marker."""
    is_time = ":" in cell or "-" in cell or "/" in cell
    is_time = is_time and starts_with_time(cell) and not _WORD.search(cell)
    return is_time or bool(_NUMBER.fullmatch(cell)) or cell == "*"


def _arrange(delimiter: bytes, rows: Sequence[Row], reading: Reading) -> Layout:
    if rows and len(rows[-1].cells) >= MOST_FIELDS and (delimiter != b" " or len(rows) == 1):
        raise reading.error(
            f"the row has {MOST_FIELDS:,} fields or more; a log has one access a line",
            f"line {rows[-1].line}",
        )
    start = max(_count_titles(rows, reading), _rows_above_header(rows, reading))
    titles, rows = rows[:start], rows[start:]
    has_header = reading.options.header
    if has_header is None and rows:
        has_header = _is_header(Layout(delimiter, titles, rows[0], rows[1:]), reading)
    if has_header and rows:
        cells = list(rows[0].cells)
        while not cells[-1] and len(cells) > _usual_width(rows[1:]):
            cells.pop()
        return Layout(delimiter, titles, Row(rows[0].line, cells), rows[1:])
    return Layout(delimiter, titles, None, rows)


def _count_titles(rows: Sequence[Row], reading: Reading) -> int:
    """Count the rows above the table: comments, and prose that does not fill its columns."""
    filled = min((row.filled for row in rows[len(rows) // 2 :]), default=1)
    width = _usual_width(rows[len(rows) // 2 :])
    has_header = any(
        _names_key(row, reading) and not any(map(_is_value, row.cells))
        for row in rows[:_MOST_TITLE_ROWS]
    )
    count = 0
    for row in rows[: min(_MOST_TITLE_ROWS, len(rows) - 1)]:
        text = " ".join(row.cells).strip()
        if _names_key(row, reading) and (len(row.cells) == width or row.filled > 1):
            return count
        if width == 1:
            is_title = " " in text and not any(" " in later.cells[0] for later in rows[-5:])
        else:
            is_short = row.filled < max(filled, 2) or len(row.cells) != width
            is_title = is_short and (has_header or not any(map(_is_value, row.cells)))
        if not is_title and not text.startswith("# "):
            break
        count += 1
    # Among text keys, a line with a space is just another key unless a header follows.
    if width == 1 and not _is_typed([row.cells[0] for row in rows[count + 1 :]]):
        return 0
    return count


def _rows_above_header(rows: Sequence[Row], reading: Reading) -> int:
    """A title can split into as many cells as the table has, but a known header follows it."""
    for count, row in enumerate(rows[: min(_MOST_TITLE_ROWS, len(rows) - 1)]):
        below = Layout(b"", [], None, rows[count + 1 :])
        typed = [at for at in range(min(len(row.cells), 50)) if _is_typed(below.column(at))]
        if typed and all(_is_value(row.cells[at]) for at in typed):
            break
        names = sum(is_usual_name(cell) or is_key_name(cell, reading) for cell in row.cells[:50])
        is_certain = names > (not typed) and not any(map(_is_value, row.cells))
        if is_certain and len(row.cells) == below.width > 1:
            return count if all(" " in "".join(one.cells) or typed for one in rows[:count]) else 0
        if count >= 2 and not typed:
            break
    return 0


def _is_header(layout: Layout, reading: Reading) -> bool:
    assert layout.header is not None
    cells = layout.header.cells
    above_values = [cell for at, cell in enumerate(cells) if _is_typed(layout.column(at))]
    if above_values and all(map(_is_value, above_values)):
        return False
    if _names_key(layout.header, reading):
        return True
    if len(cells) == 1:
        return len(layout.body) >= 10 and all(map(_is_value, layout.column(0)))
    return any(cell and not _is_value(cell) for cell in above_values) and not any(
        map(_NUMBER.fullmatch, cells)
    )
