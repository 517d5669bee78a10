"""One JSON array, of objects or of bare keys, however it is spread over lines."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.column_finder import SAMPLE_ROWS
from sealmem.analysis.logs.parsing.json_document import read_items
from sealmem.analysis.logs.parsing.records import read_mappings
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

# Many a text log starts with a bracket too, as in [2025-01-05 08:00:00] or [INFO].
_SCALAR = rb'(?:-?\d+|"(?:[^"\\\n]|\\.)*")\s*'
_START = re.compile(
    rb'(?:\xef\xbb\xbf)?\s*\[\s*(?:[\[\s]*\{\s*["}]|(?:\[\s*){8}|\]\s*\Z|'
    rb"(?:%s,\s*)*+(?:%s\]\s*\Z|(?<=[,\s])[^\]\n]*\Z))" % (_SCALAR, _SCALAR)
)
_SAMPLE_CHARACTERS = 1 << 21


def fits(source: Source) -> bool:
    return _START.match(source.peek(4096)) is not None


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    items, first, length = read_items(source, reading), [], 0
    for item in items:  # the first are held to find the columns, and may each be large
        first.append(item)
        if (length := length + len(item.text)) > _SAMPLE_CHARACTERS or len(first) == SAMPLE_ROWS:
            break
    are_keys = all(isinstance(item.value, str | int) for item in first[:1])
    unit = "line" if len({item.line for item in first}) == len(first) else "item"

    def records() -> Iterator[tuple[int, Mapping[str, object]]]:
        for number, line, text, value in chain(first, items):
            place = line if unit == "line" else number
            if are_keys and isinstance(value, str | int):
                yield place, {"key": value}
            elif not are_keys and isinstance(value, dict):
                yield place, value
            else:
                kind = "a key, like the first" if are_keys else "a JSON object"
                reading.reject(f"{unit} {place}", f"each item must be {kind}, not {text!r:.60}")

    return read_mappings(records(), reading, unit, sample_rows=len(first))
