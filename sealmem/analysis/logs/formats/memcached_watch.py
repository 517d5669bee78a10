"""The output of memcached's `watch fetchers mutations`."""

import re
from collections.abc import Iterator, Sequence
from urllib.parse import unquote

from sealmem.analysis.logs.chunks import PAST_TTL, SAME_TTL, Chunk
from sealmem.analysis.logs.parsing.linewise import (
    BANNERS,
    Access,
    columns_of,
    first_lines,
    has_form,
    read_lines,
)
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_LINE = re.compile(r"\s*ts=(\d{1,12})\.(\d{1,6}) +gid=\d+ +type=(\w+)(.*)")
_FIELD = re.compile(r" (\w+)=(\S*)")
_DROPPED = re.compile(r"\[?skipped[:=]")
_OPERATIONS = {"item_get": "get", "item_store": "store", "deleted": "delete"}
_OWN_LOOKUP, _SAME_COMMAND_SECONDS = "lookup", 0.001


def fits(lines: Sequence[str]) -> bool:
    return has_form(lines, _LINE)


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    has_sizes = any(" size=" in line for line in first_lines(source))  # older servers give none
    columns = columns_of("op", "time", "ttl", *["size"] * has_sizes, time_unit=1)

    def parse(line: str) -> Access | str | None:
        if not (event := _LINE.match(line)):
            if _DROPPED.match(line):
                return "notices that memcached dropped lines"
            return BANNERS if line.strip() == "OK" else None
        if event[3] not in _OPERATIONS:
            return event[3][:40]
        fields = dict(_FIELD.findall(event[4]))
        if "status" not in fields and event[3] != "deleted":
            return None  # cut off, perhaps within the key
        access = _access(_OPERATIONS[event[3]], fields, int(event[1]) + int(event[2]) / 1e6)
        reading.offers_ttls |= access.ttl not in (0, SAME_TTL)
        return access

    def mark_lookup(access: Access, following: Access) -> Access:
        """Memcached logs a get of its own for each store, a moment before it."""
        if (access.op, following.op, access.key) != ("get", "store", following.key):
            return access
        if not 0 <= float(following.time or 0) - float(access.time or 0) < _SAME_COMMAND_SECONDS:
            return access
        if _OWN_LOOKUP not in reading.own_operations:
            reading.note(
                "memcached logs a get of its own before each store, and these count as reads; "
                f"--op-names {_OWN_LOOKUP}=ignore leaves them out"
            )
        return access._replace(op=_OWN_LOOKUP)

    return read_lines(source, reading, parse, columns, revise=mark_lookup)


def _access(op: str, fields: dict[str, str], time: float) -> Access:
    status, ttl = fields.get("status"), SAME_TTL
    if status == "stored" and fields.get("ttl", "").lstrip("-").isdecimal():
        # One that is already past comes out as a huge unsigned number.
        ttl = float(fields["ttl"]) if 0 <= float(fields["ttl"]) < 1 << 31 else PAST_TTL
    size = fields.get("size") if status in ("found", "stored") else None
    key = unquote(fields.get("key", ""), errors="surrogateescape")
    return Access(key, op, size=size, time=time, ttl=ttl)
