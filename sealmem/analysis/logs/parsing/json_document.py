"""Reads the items of an array in a JSON document, one at a time."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from sealmem.analysis.logs.parsing.json_items import DamagedJson, ItemSplitter
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading


class Item(NamedTuple):
    number: int
    line: int
    text: str
    value: object


def read_items(source: Source, reading: Reading, *path: str) -> Iterator[Item]:
    """`path` names the members that lead to the array. Documents may follow one another."""
    splitter, parse = ItemSplitter(*map(str.encode, path)), json.JSONDecoder().decode
    items = (item for block in source.blocks() for item in splitter.feed(block))
    try:
        for number, (line, raw) in enumerate(items, 1):
            try:
                value = parse(text := decode(raw))
            except ValueError as error:
                place = f"line {line + getattr(error, 'lineno', 1) - 1}"
                cause = getattr(error, "msg", error)
                reading.reject(place, f"item {number} is not valid JSON: {cause}")
            else:
                yield Item(number, line, text, value)
        splitter.finish()
    except DamagedJson as fault:
        raise reading.error(str(fault), f"line {fault.line}") from None
    if path and not splitter.arrays:
        raise reading.error(f"the JSON has no array under {'.'.join(path)}")
