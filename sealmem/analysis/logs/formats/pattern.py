"""Any text, through the named groups of a regular expression."""

import re
from collections.abc import Iterator

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.linewise import Access, columns_of, read_lines
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading
from sealmem.errors import InputError, unknown


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    pattern = _compiled(reading.options.pattern or "")
    roles = [role for role in pattern.groupindex if role != "key"]
    reading.layout += f", groups {', '.join(pattern.groupindex)}"
    reading.offers_ttls |= "ttl" in roles

    def parse(line: str) -> Access | None:
        found = pattern.search(line)
        if not found or not found["key"]:
            return None
        return Access(**{role: text for role, text in found.groupdict().items() if text})

    return read_lines(source, reading, parse, columns_of(*roles), others="lines that do not match")


def _compiled(given: str | re.Pattern[str]) -> re.Pattern[str]:
    try:
        pattern = re.compile(given)
    except re.error as error:
        raise InputError(f"the pattern {given!r} is no regular expression: {error}") from None
    for group in pattern.groupindex.keys() - set(Access._fields):
        raise unknown("group in the pattern", group, Access._fields)
    if "key" not in pattern.groupindex:
        raise InputError(r"the pattern needs a group named key, as in 'GET (?P<key>\S+)'")
    return pattern
