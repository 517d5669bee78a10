"""The output of memcached's `watch fetchers mutations deletions`, put in the order of `gid`."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from urllib.parse import unquote

from sealmem.analysis.logs.chunks import PAST_TTL, SAME_TTL, Chunk
from sealmem.analysis.logs.parsing.linewise import (
    BANNERS,
    Access,
    add_accesses,
    columns_of,
    first_lines,
    has_form,
    parse_lines,
)
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_LINE = re.compile(
    r"\s*ts=(?P<seconds>\d{1,12})\.(?P<microseconds>\d{1,6}) +gid=(?P<gid>\d{1,20})"
    r" +type=(?P<type>\w+)(?P<fields>.*)"
)
_FIELD = re.compile(r" (\w+)=(\S*)")
_DROPPED = re.compile(r"\[?skipped[:=]")
_OPERATIONS = {"item_get": "get", "item_store": "store", "deleted": "delete"}
_OWN_LOOKUP, _SAME_COMMAND_SECONDS = "lookup", 0.001
_MOST_WAITING, _RESTART_SECONDS = 50_000, 0.5


def fits(lines: Sequence[str]) -> bool:
    return has_form(lines, _LINE)


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    has_sizes = any(" size=" in line for line in first_lines(source))  # older servers give none
    columns = columns_of("op", "time", "ttl", *["size"] * has_sizes, time_unit=1)
    events = parse_lines(source, reading, _Watch(reading).parse)
    return add_accesses(_in_order(events, reading), reading, columns)


@dataclass(slots=True)
class _Event:
    order: tuple[int, int]  # the count of restarts before it, and its gid
    time: float
    access: Access


class _Watch:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.restarts = self.highest_gid = 0
        self.latest_time = 0.0
        self.last_by_connection: dict[str | None, _Event] = {}

    def parse(self, line: str) -> _Event | str | None:
        if not (found := _LINE.match(line)):
            if line.strip() != "OK":
                return "notices that memcached dropped lines" if _DROPPED.match(line) else None
            self.restarts, self.highest_gid = self.restarts + 1, 0
            return BANNERS
        if found["type"] not in _OPERATIONS:
            return found["type"][:40]
        fields = dict(_FIELD.findall(found["fields"]))
        if "status" not in fields and found["type"] != "deleted":
            return None  # cut off, perhaps within the key
        time = int(found["seconds"]) + int(found["microseconds"]) / 1e6
        access = _access(_OPERATIONS[found["type"]], fields, time)
        self.reading.offers_ttls |= access.ttl not in (0, SAME_TTL)
        event = _Event(self._order(int(found["gid"]), time), time, access)
        if previous := self.last_by_connection.get(fields.get("cfd")):
            self._mark_lookup(previous, event)
        self.last_by_connection[fields.get("cfd")] = event
        return event

    def _order(self, gid: int, time: float) -> tuple[int, int]:
        """A lower gid at a later time comes from a server that has started again."""
        if gid <= self.highest_gid and time > self.latest_time + _RESTART_SECONDS:
            self.restarts, self.highest_gid = self.restarts + 1, 0
        if gid > self.highest_gid:
            self.highest_gid, self.latest_time = gid, time
        return self.restarts, gid

    def _mark_lookup(self, event: _Event, following: _Event) -> None:
        """Memcached logs a get of its own for each store, a moment before it."""
        access, store = event.access, following.access
        if (access.op, store.op, access.key) != ("get", "store", store.key):
            return
        if not 0 <= following.time - event.time < _SAME_COMMAND_SECONDS:
            return
        if _OWN_LOOKUP not in self.reading.own_operations:
            self.reading.note(
                "memcached logs a get of its own before each store, and these count as reads; "
                f"--op-names {_OWN_LOOKUP}=ignore leaves them out"
            )
        event.access = access._replace(op=_OWN_LOOKUP)


def _in_order(
    events: Iterable[tuple[int, _Event]], reading: Reading
) -> Iterator[tuple[int, Access]]:
    """Each thread's lines come in bursts of their own, so wait for those of the others."""
    waiting: list[tuple[tuple[int, int], int, _Event]] = []
    passed = (0, 0)
    for number, event in events:
        if event.order < passed:
            reading.note(f"some lines come over {_MOST_WAITING:,} late, and are read out of order")
        heappush(waiting, (event.order, number, event))
        if len(waiting) > _MOST_WAITING:
            passed, number, event = heappop(waiting)
            yield number, event.access
    for _, number, event in sorted(waiting):
        yield number, event.access


def _access(op: str, fields: dict[str, str], time: float) -> Access:
    status, ttl = fields.get("status"), SAME_TTL
    if status == "stored" and fields.get("ttl", "").lstrip("-").isdecimal():
        # One that is already past comes out as a huge unsigned number.
        ttl = float(fields["ttl"]) if 0 <= float(fields["ttl"]) < 1 << 31 else PAST_TTL
    size = fields.get("size") if status in ("found", "stored") else None
    key = unquote(fields.get("key", ""), errors="surrogateescape")
    return Access(key, op, size=size, time=time, ttl=ttl)
