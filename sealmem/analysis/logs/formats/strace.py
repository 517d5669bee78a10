"""strace's pread64 and pwrite64 calls. Each descriptor is a table, or under -y each file."""

import re
from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.clock import FIRST_EPOCH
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

_PREFIX = (
    # A process id is padded on its right, and a relative time in whole seconds on its left.
    r"(?:(?! [ \d]{4}\d [^\s\d])\s*(?:\[pid +)?(?P<pid>\d{1,7})(?:<.*?>)?\]?\s)?\s*"
    r"(?:(?P<time>\d\d:\d\d:\d\d(?:\.\d+)?|\d+\.\d+|\d{1,10})\s+)?"
    r"(?:\(\+ *[\d.]+\)\s+)?(?:\[[ \da-f?]+\]\s+)*"
)
_TIMED = re.compile(rf"{_PREFIX}[^\s\d]")
_LINE = re.compile(rf"{_PREFIX}(?:(?P<call>\w+)\(|<\.\.\. (?P<resumed>\w+) resumed> ?)(?P<rest>.*)")
_WHOLE_LINE = re.compile(rf"{_PREFIX}(?:[a-z_\d]+\(.*(?:\) += [-\d?]|<unfinished)|pread64\(\d)")
_ARGUMENTS = re.compile(
    r"(?P<fd>-?\d+)(?:<(?P<file>.*?)>(?:\(deleted\))?)?, .*, +\d+, +(?P<offset>-?\d+) ?\) += "
    r"(?P<result>-?\d+|\?)"
)
_NOTICE = re.compile(rf"{_PREFIX}(?:\+\+\+|---|strace:|[>|] )")
_SUMMARY = re.compile(r"% time|-{6} |\s*[\d.]+ +[\d.]+ +\d* +\d+ .*\w$")
_UNFINISHED = " <unfinished ...>"
_OPERATIONS = {"pread64": "read", "pwrite64": "write", "pread": "read", "pwrite": "write"}


def fits(lines: Sequence[str]) -> bool:
    return has_form([line for line in lines if not _NOTICE.match(line)], _WHOLE_LINE)


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    head = first_lines(source, keeps_indent=True)
    has_times = any(call["time"] for call in map(_LINE.match, head) if call)
    columns = columns_of("op", "table", "size", *["time"] * has_times, time_unit=1)
    calls = _Calls(reading)
    yield from read_lines(source, reading, calls.parse, columns, block_size=1)
    reading.leave_out("unfinished calls", len(calls.unfinished))


class _Calls:
    """Under -f, another thread's line can come between the two halves of a call."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.unfinished: dict[str | None, str] = {}
        self.users: dict[str, str | None] = {}
        self.elapsed = 0.0

    def parse(self, line: str) -> Access | str | None:
        if not (call := _LINE.match(line)):
            if timed := _TIMED.match(line):  # a signal or an exit takes its share of the time
                self._time(timed["time"])
            return BANNERS if _NOTICE.match(line) or _SUMMARY.match(line) else None
        pid, name, rest = call["pid"], call["call"] or call["resumed"], call["rest"]
        time = self._time(call["time"])
        if name not in _OPERATIONS:
            if name == "close" and (fd := rest.partition(")")[0]) in self.users:
                self.users[fd] = "closed"
            return f"{name[:30]} calls" if name.startswith(("pread", "pwrite")) else "other calls"
        if rest.endswith(_UNFINISHED):
            self.reading.leave_out("unfinished calls", pid in self.unfinished)
            self.unfinished[pid] = rest.removesuffix(_UNFINISHED)
            return ""
        if call["resumed"]:
            # The last process that is left loses its prefix.
            owner = next(iter(self.unfinished), None) if pid is None else pid
            rest = self.unfinished.pop(owner if owner in self.unfinished else None, "") + rest
        if not (given := _ARGUMENTS.match(rest)):
            return None
        if not given["result"].isdecimal():
            return "failed calls"
        table = given["file"] or self._descriptor(given["fd"], pid)
        return Access(given["offset"], _OPERATIONS[name], table, given["result"], time)

    def _time(self, text: str | None) -> str | float | None:
        """Under -r, a time is that since the line before."""
        if text is None or ":" in text or float(text) >= FIRST_EPOCH:
            return text
        if "." not in text and self.reading.times:
            self.reading.note("strace cut each relative time to whole seconds, so time runs slow")
        self.elapsed += float(text)
        return self.elapsed

    def _descriptor(self, fd: str, pid: str | None) -> str:
        if self.users.setdefault(fd, pid) != pid:
            self.reading.note(
                "a descriptor is reopened, or used under several process ids, and counts as one "
                "file; strace -y names the files"
            )
        return f"fd {fd}"
