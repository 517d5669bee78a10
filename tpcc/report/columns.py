"""Tables for 80 columns, with headings that span several columns, which rich's cannot."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

WIDTH = 80
_GAP = "  "


class Block(NamedTuple):
    """Columns of cells by their header, under one heading."""

    heading: str
    columns: Mapping[str, Sequence[str]]


def lay_out(names: Block, blocks: Sequence[Block]) -> Iterator[str]:
    """The blocks side by side. Those that do not fit follow below, with the names again."""
    margin = _lines(names, "<")
    room = WIDTH - len(margin[0])
    bands: list[list[str]] = []
    for block in blocks:
        for lines in _fitted(block, room - len(_GAP)):
            if not bands or len(bands[-1][0] + _GAP + lines[0]) > WIDTH:
                bands.append(margin)
            bands[-1] = [_GAP.join(pair) for pair in zip(bands[-1], lines, strict=True)]
    for place, (headings, *rest) in enumerate(bands):
        yield from [""] * (place > 0)
        yield from (line.rstrip() for line in [headings] * bool(headings.strip()) + rest)


def _fitted(block: Block, room: int) -> Iterator[list[str]]:
    """The block's lines, in several parts if it is wider than the room."""
    part: dict[str, Sequence[str]] = {}
    for header, cells in block.columns.items():
        if part and len(_lines(Block("", {**part, header: cells}), ">")[0]) > room:
            yield _lines(Block(block.heading, part), ">")
            part = {}
        part[header] = cells
    if part:
        yield _lines(Block(block.heading, part), ">")


def _lines(block: Block, align: str) -> list[str]:
    """The heading, the headers and the rows, all of one length."""
    columns = [[header, *cells] for header, cells in block.columns.items()]
    padded = [[f"{cell:{align}{max(map(len, one))}}" for cell in one] for one in columns]
    rows = [_GAP.join(row) for row in zip(*padded, strict=True)]
    width = max(len(rows[0]), len(block.heading))
    heading = block.heading
    if heading and width >= len(heading) + 4:
        heading = f" {heading} ".center(width, "-")
    return [f"{line:{align}{width}}" for line in (heading, *rows)]
