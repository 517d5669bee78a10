"""One JSON object a line."""

import json
import re
from collections.abc import Iterator

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.json_items import DamagedJson, check_depth
from sealmem.analysis.logs.parsing.linewise import numbered_lines
from sealmem.analysis.logs.parsing.records import read_mappings
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading

_START = re.compile(rb'(\xef\xbb\xbf)?(.*\n){0,2}?\s*(\[\s*)?\{\s*"')


def fits(source: Source) -> bool:
    return _START.match(source.peek(4096)) is not None


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    return read_mappings(_objects(source, reading), reading, "line")


def _objects(source: Source, reading: Reading) -> Iterator[tuple[int, dict[str, object]]]:
    parse = json.JSONDecoder().decode
    for number, line in numbered_lines(source, reading):
        if not (text := decode(line).strip("\ufeff\x1a \t\r\n")):
            continue
        try:
            check_depth(line)
            record = parse(text)
        except DamagedJson as fault:
            reading.reject(f"line {number}", str(fault))
            continue
        except ValueError:
            record = None
        if isinstance(record, dict):
            yield number, record
        else:
            reading.reject(f"line {number}", f"each line must be one JSON object, not {text!r:.60}")
