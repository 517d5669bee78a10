"""Streams any log as chunks of accesses."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import IO, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.logs.chunks import DELETE, NOT_SAMPLED, WRITE, Chunk
from sealmem.analysis.logs.durations import format_duration
from sealmem.analysis.logs.expiry import Expiry
from sealmem.analysis.logs.formats import read_source
from sealmem.analysis.logs.numbering import gather
from sealmem.analysis.logs.parsing.clock import FIRST_EPOCH
from sealmem.analysis.logs.parsing.objects import read_objects
from sealmem.analysis.logs.parsing.source import BLOCK, Source, decompressed
from sealmem.analysis.logs.read_options import LogOptions, ReadOptions, spells_out_options
from sealmem.analysis.logs.reading import EmptyLogError, Need, Needs, Reading
from sealmem.errors import InputError, TraceError

Log = str | os.PathLike[str] | IO[Any] | Iterable[Any]

_TOLERATED_DISORDER = 60  # seconds


@spells_out_options
def read_accesses(
    log: Log, **options: Unpack[LogOptions]
) -> Iterator[tuple[NDArray[np.uint64], NDArray[np.uint32]]]:
    """Stream a log without keeping its accesses.

    An integer key is its own position, plus 2**48 for each table that appeared before its own.
    Any other key has its number in order of first appearance.

    Args:
        log: a path, "-", an open file, an array, a DataFrame or an iterable.

    Yields:
        Pairs of arrays: each access's position, and READ, WRITE or DELETE.

    Raises:
        InputError: an option has a value that is not accepted.
        TraceError: the log cannot be read.
    """
    reader = LogReader(log, ReadOptions(**options), Needs())
    for chunk in reader.chunks():
        yield gather(reader.reading.keys.positions, chunk.ids, np.uint64), chunk.ops


def name_of(log: Log) -> str:
    if isinstance(log, str | os.PathLike):
        return "stdin" if log == "-" else os.fsdecode(log)
    name = getattr(log, "name", None)
    return name if isinstance(name, str) else f"<{type(log).__name__}>"


@dataclass
class Tally:
    requests: int = 0
    writes: int = 0
    deletes: int = 0

    def add(self, chunk: Chunk) -> None:
        deletes = 0
        if np.bitwise_or.reduce(chunk.codes) & 3:
            self.writes += int(np.count_nonzero(chunk.ops == WRITE))
            deletes = int(np.count_nonzero(chunk.ops == DELETE))
        self.deletes += deletes
        self.requests += len(chunk.codes) - deletes


class LogReader:
    """Joins a log's files, puts its times in order, takes the sample, and expires keys.

    `whole` counts the log's accesses, and `kept` those in the sample. Neither counts expiries.
    """

    def __init__(self, log: Log, options: ReadOptions, needs: Needs) -> None:
        self._files = _rotated(log, options) if options.join else [log]
        self.name = name_of(self._files[0])
        if len(self._files) > 1:
            self.name += f" and {len(self._files) - 1} more"
        self.reading = Reading(self.name, options, needs)
        self.whole, self.kept = Tally(), Tally()
        self.first_time, self.last_time = np.nan, -np.inf
        if options.join and self._files != list(log):  # type: ignore[arg-type]
            self.reading.note(f"read the oldest file first: {', '.join(map(name_of, self._files))}")

    def chunks(self) -> Iterator[Chunk]:
        """Every access that is kept, of which there is at least one."""
        options = self.reading.options
        expiry = Expiry() if options.is_on("ttl") else None
        for chunk in self._joined():
            self.whole.add(chunk)
            if chunk.times is not None:
                chunk = chunk._replace(times=self._in_order(chunk.times))
            if options.sample_rate < 1:
                chunk = chunk.select(np.flatnonzero(chunk.ids != NOT_SAMPLED))
                self.kept.add(chunk)
            else:
                self.kept = self.whole
            if ttl := options.fixed_ttl:
                chunk = chunk._replace(ttls=np.full(len(chunk.codes), ttl))
            if expiry:
                reading = self.reading
                chunk = expiry.add_deletes(chunk, len(reading.keys), reading.reads_set_ttls)
            yield chunk

    def _joined(self) -> Iterator[Chunk]:
        reading = self.reading
        first: tuple[str, str, frozenset[str]] | None = None
        for file in self._files:
            reading.name = name_of(file)
            try:
                for chunk in _read_file(file, reading):
                    first = first or (reading.name, reading.layout, reading.roles)
                    _check_like(first, reading)
                    _check_needs(chunk, reading)
                    yield chunk
            except EmptyLogError:
                if len(self._files) == 1:
                    reading.note_totals()
                    raise
                reading.name = self.name
                reading.note(f"passed over {name_of(file)}, which holds no accesses")
        reading.name = self.name
        reading.note_totals()
        if first is None:
            raise reading.error("the log is empty: it holds no accesses")
        reading.layout = first[1]

    def _in_order(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Servers log a request when it ends, so a little disorder is usual."""
        if np.isnan(self.first_time):
            self.first_time = times[0]
        ordered = np.maximum(np.maximum.accumulate(times), self.last_time)
        self.last_time = ordered[-1]
        if self.reading.times == Need.YES and (ordered - times).max() > _TOLERATED_DISORDER:
            self.reading.note(
                f"the time goes back by more than {format_duration(_TOLERATED_DISORDER)}; "
                "earlier times are read as the latest one so far"
            )
        return ordered


def _rotated(log: Any, options: ReadOptions) -> list[Log]:
    """Oldest first if dates or names tell, since a shell lists access.log before access.log.1."""
    files = list(log) if isinstance(log, list | tuple) else []
    if not files or not all(
        isinstance(one, str | os.PathLike) or hasattr(one, "read") for one in files
    ):
        raise InputError("with join, the log is a list of paths or open files")
    if len(files) == 1:
        return files
    starts = [_first_time(file, options) for file in files]
    if all(start >= FIRST_EPOCH for start in starts):
        return [files[at] for at in np.argsort(starts, kind="stable")]
    names = [name_of(file) for file in files]
    rotation = re.compile(re.escape(min(names, key=len)) + r"(?:\.(\d+)(?:\.\w+)?)?")
    ages = [int(found[1] or -1) for found in map(rotation.fullmatch, names) if found]
    if len(set(ages)) < len(files):
        return files
    return [files[at] for at in np.argsort(ages)[::-1]]


def _first_time(file: Log, options: ReadOptions) -> float:
    """NaN if there is none, or if the file can be read only once. An empty file goes last."""
    if not isinstance(file, str | os.PathLike) or not os.path.isfile(file):
        return np.nan
    reading = Reading(name_of(file), replace(options, sample=None), Needs(times=Need.IF_THERE))
    reading.is_quiet = True
    with suppress(EmptyLogError):
        times = next(_read_file(file, reading)).times
        return np.nan if times is None else float(times[0])
    return np.inf


def _check_like(first: tuple[str, str, frozenset[str]], reading: Reading) -> None:
    name, layout, roles = first
    formats = {one.replace(",", " ").split()[0] for one in (layout, reading.layout)}
    if len(formats) > 1 or roles != reading.roles:
        raise reading.error(
            f"cannot be joined: it reads as {reading.layout}, and {name} as {layout}"
        )


def _check_needs(chunk: Chunk, reading: Reading) -> None:
    options = reading.options
    if chunk.sizes is None and options.is_on("size") and not options.page_bytes:
        raise reading.error(
            f"found no sizes (read as {reading.layout}); name their column with --size, or give "
            "the size of every entry with --page-size"
        )
    if chunk.times is None and reading.times == Need.YES:
        raise reading.error(
            f"found no times (read as {reading.layout}); name their column with --time"
        )
    if chunk.ttls is None and options.is_on("ttl") and not options.fixed_ttl:
        raise reading.error(
            f"found no TTLs (read as {reading.layout}); name their column with --ttl, or give one "
            "for every key, as in --ttl 5m"
        )


def _read_file(log: Log, reading: Reading) -> Iterator[Chunk]:
    """The chunks of one file, none of them empty."""
    is_empty = True
    with ExitStack() as stack:
        file = _open(log, stack)
        if file is None:
            chunks = read_objects(log, reading)
        else:
            chunks = read_source(decompressed(Source(reading.name, _blocks(file))), reading)
        for chunk in chunks:
            if len(chunk.codes):
                is_empty = False
                yield chunk
    if is_empty:
        how = f" (read as {reading.layout})" * bool(reading.left_out)
        raise reading.empty(
            f"the log is empty: it holds no accesses{how}", "line 1" if file else None
        )


def _open(log: Log, stack: ExitStack) -> Any:
    if not isinstance(log, str | os.PathLike):
        return log if hasattr(log, "read") else None
    if log == "-":
        return sys.stdin.buffer
    try:
        return stack.enter_context(open(log, "rb", buffering=0))
    except OSError as error:
        raise TraceError(f"{name_of(log)}: cannot open the log: {error.strerror}") from None


def _blocks(file: IO[Any]) -> Iterator[bytes]:
    while block := file.read(BLOCK):
        yield block.encode(errors="surrogateescape") if isinstance(block, str) else block
