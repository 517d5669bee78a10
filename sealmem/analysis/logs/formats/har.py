"""A browser's HTTP archive, or the bare array of its entries."""

import re
from collections.abc import Iterator
from typing import Any

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.json_document import read_items
from sealmem.analysis.logs.parsing.linewise import Access, add_accesses, columns_of, says_size
from sealmem.analysis.logs.parsing.operations import UNKNOWN
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_ARCHIVE = re.compile(
    rb'(?:\xef\xbb\xbf)?\s*\{\s*(?:"[^"]*"\s*:\s*"[^"]*"\s*,\s*)*"log"\s*:\s*\{'
    rb'(?=\s*"(?:version|creator|browser|pages|entries|comment|_\w+)")'
    rb'.*?"(?:creator"\s*:\s*\{|(?:entries|pages)"\s*:\s*\[)',
    re.DOTALL,
)
_ARRAY = re.compile(rb"(?:\xef\xbb\xbf)?\s*\[")
_SIZE = re.compile(r"([1-9][0-9]*)(?:\.0)?")  # -1 and 0 stand for unknown
_SCHEME = re.compile(r"([a-z][a-z\d+.-]{0,30}):", re.IGNORECASE)


def fits(source: Source) -> bool:
    if _ARRAY.match(head := source.peek(1 << 16)):
        return all(name in head for name in (b'"startedDateTime"', b'"request"', b'"response"'))
    return _ARCHIVE.match(head) is not None


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    path = () if _ARRAY.match(source.peek(4096)) else ("log", "entries")

    def accesses() -> Iterator[tuple[int, Access]]:
        for _, line, text, entry in read_items(source, reading, *path):
            if (access := _access(entry)) is None:
                reading.leave_out_line("entries without a request", line, " ".join(text.split()))
            elif (scheme := _SCHEME.match(access.key)) and scheme[1].lower() not in (
                "http",
                "https",
            ):
                reading.leave_out(f"{scheme[1].lower()}: URLs")
            elif reading.op_of(access.op) == UNKNOWN:
                reading.ignore(access.op)
            else:
                yield line, access

    return add_accesses(accesses(), reading, columns_of("op", "size", "time"))


def _access(entry: object) -> Access | None:
    request, response = _member(entry, "request"), _member(entry, "response")
    method, url = _member(request, "method"), _member(request, "url")
    if not (isinstance(method, str) and isinstance(url, str) and method and url):
        return None
    # The content's size is given even if the browser had it cached, and sent for nothing.
    sizes = (_member(_member(response, "content"), "size"), _member(response, "bodySize"))
    size = next((found[1] for found in map(_SIZE.fullmatch, map(str, sizes)) if found), None)
    size = size if says_size(method, _member(response, "status")) else None
    key = url.partition("#")[0].encode(errors="backslashreplace").decode()  # for half a surrogate
    return Access(key, method, size=size, time=_member(entry, "startedDateTime"))


def _member(value: object, name: str) -> Any:
    return value.get(name) if isinstance(value, dict) else None
