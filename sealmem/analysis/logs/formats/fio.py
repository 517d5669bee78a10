"""fio's `--write_iolog`, versions 2 and 3. Each file is a table."""

import re
from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.linewise import (
    BANNERS,
    Access,
    columns_of,
    first_lines,
    read_lines,
)
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_BANNER = re.compile(r"\s*fio\s+version\s+([23])\s+iolog")
_ACTION = r"(?P<file>\S.*?)\s+(?P<action>[a-z_]+)(?:\s+(?P<offset>\d+)\s+(?P<size>\d+))?"
_LINES = {"2": re.compile(rf"\s*{_ACTION}"), "3": re.compile(rf"\s*(?P<time>\d+)\s+{_ACTION}")}
_OTHER_ACTIONS = ("add", "open", "close", "wait", "sync", "datasync", "sync_file_range", "trim")


def fits(lines: Sequence[str]) -> bool:
    return any(map(_BANNER.match, lines[:5]))


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    head = first_lines(source)
    banner = next(filter(None, map(_BANNER.match, head)), None)
    version = banner[1] if banner else "3" if head and _LINES["3"].fullmatch(head[0]) else "2"
    columns = columns_of("op", "table", "size", *["time"] * (version == "3"), time_unit=1e-6)

    def parse(line: str) -> Access | str | None:
        nonlocal version
        if not (found := _LINES[version].fullmatch(line)) or line.endswith("iolog"):
            banner = _BANNER.match(line)  # each job that shares the file writes its own
            version = banner[1] if banner else version
            return BANNERS if banner else None
        action, time = found["action"], found["time"] if version == "3" else None
        if action in ("read", "write") and found["offset"]:
            return Access(found["offset"], action, found["file"], found["size"], time)
        return action if action in _OTHER_ACTIONS else None

    return read_lines(source, reading, parse, columns, block_size=1)
