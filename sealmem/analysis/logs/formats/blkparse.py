"""blkparse's default output. An I/O is its earliest event, and each device is a table."""

import re
from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.columns import SECTOR
from sealmem.analysis.logs.parsing.linewise import BANNERS, Access, columns_of, has_form, read_lines
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading

_EVENT = re.compile(
    r"\s*(?P<device>\d+,\d+)\s+\d+\s+\d+\s+(?P<time>\d+\.\d+)\s+-?\d+\s+(?P<action>[A-Za-z]{1,2})"
    r"\s+(?P<kind>[A-Z]+)(?:\s+(?P<sector>\d+)\s+\+\s+(?P<sectors>\d{1,9})\s)?"
)
_SUMMARY = re.compile(
    r"\s*(CPU\d+ |Total |Reads? |Writes? |PC |IO unplugs|Throughput|Events |Skips:|Input file )"
)

# The stages of an I/O, from first to last. One that is merged gets no request of its own.
_STAGES = (("Q",), ("G", "M", "F"), ("I",), ("D",), ("C",))
_SAMPLE_BYTES = 1 << 20


def fits(lines: Sequence[str]) -> bool:
    return has_form([line for line in lines if not _SUMMARY.match(line)], _EVENT)


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    columns = columns_of("op", "table", "size", "time", time_unit=1)
    head = decode(source.peek(_SAMPLE_BYTES)).splitlines()
    seen = {event["action"] for event in map(_EVENT.match, head) if event and _op_of(event)}
    stage = next((stage for stage in _STAGES if stage[0] in seen), _STAGES[0])
    if "Q" not in stage:
        reading.note(f"the trace starts without Q events, so an I/O is its {stage[0]} event")
    requeued: set[tuple[str, str]] = set()

    def parse(line: str) -> Access | str | None:
        if not (event := _EVENT.match(line)):
            return BANNERS if _SUMMARY.match(line) else None
        action, place = event["action"], (event["device"], event["sector"])
        is_again = place in requeued and action in ("I", "D")
        if action == "R":
            requeued.add(place)
        elif action in ("D", "C"):
            requeued.discard(place)
        if action not in stage:
            return f"events other than {stage[0]}"
        if not (op := _op_of(event)):
            return "flushes and discards" if line.endswith("]") else None
        if is_again:
            return "requeued requests"
        size = str(int(event["sectors"]) * SECTOR)
        return Access(event["sector"], op, event["device"].replace(",", ":"), size, event["time"])

    return read_lines(source, reading, parse, columns, block_size=SECTOR)


def _op_of(event: re.Match[str]) -> str | None:
    if not int(event["sectors"] or 0):
        return None
    return "read" if "R" in event["kind"] else "write" if "W" in event["kind"] else None
