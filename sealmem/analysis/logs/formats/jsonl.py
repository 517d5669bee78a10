"""One JSON object a line."""

import json
import re
from collections.abc import Iterator

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.layout import LONGEST_ROW
from sealmem.analysis.logs.parsing.records import read_mappings
from sealmem.analysis.logs.parsing.source import BLOCK, Source
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading

_START = re.compile(rb'(\xef\xbb\xbf)?(.*\n){0,2}?\s*(\[\s*)?\{\s*"')


def fits(source: Source) -> bool:
    return _START.match(source.peek(4096)) is not None


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    return read_mappings(_objects(source, reading), reading, "line")


def _objects(source: Source, reading: Reading) -> Iterator[tuple[int, dict[str, object]]]:
    parse = json.JSONDecoder().decode
    for number, line in enumerate(_lines(source, reading), 1):
        if not (text := decode(line).strip("\ufeff\x1a \t\r\n")):
            continue
        try:
            record = parse(text)
        except (ValueError, RecursionError):
            record = None
        if isinstance(record, dict):
            yield number, record
        else:
            reading.reject(f"line {number}", f"each line must be one JSON object, not {text!r:.60}")


def _lines(source: Source, reading: Reading) -> Iterator[bytes]:
    rest, count = b"", 0
    while block := source.read(max(BLOCK, len(rest))):
        *lines, rest = (rest + block).splitlines(keepends=True)
        yield from lines
        count += len(lines)
        if len(rest) > LONGEST_ROW:
            raise reading.error(
                f"the line is longer than {LONGEST_ROW >> 20} MiB", f"line {count + 1}"
            )
    yield rest
