"""A log that has been read once, and can be simulated any number of times."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.logs.chunks import CHUNK, DELETE, WRITE, Chunk
from sealmem.analysis.logs.lookahead import Lookahead
from sealmem.analysis.logs.numbering import to_array
from sealmem.analysis.logs.read_options import LogOptions
from sealmem.analysis.logs.reader import Log, name_of, read_chunks
from sealmem.analysis.logs.reading import Reading
from sealmem.analysis.logs.spool import Spool
from sealmem.errors import InputError, StateError

# Told what is being done, how much of it is done, and how much there is if that is known.
Progress = Callable[[str, int, int | None], object]


class Trace:
    """Pass it wherever a log is taken. Its accesses lie in a temporary file, 4 bytes each.

    `name`, `layout`, `requests`, `writes`, `deletes`, `distinct_keys`, `skipped`, `page_size` and
    `has_sizes` describe the log. The rest is for this package, where an *event* is a request or
    a delete.
    """

    def __init__(self, log: Log, reading: Reading, progress: Progress | None) -> None:
        self.name = reading.name
        self.writes = self.deletes = 0
        self._codes = Spool(np.uint32)
        self._sizes: Spool | None = None
        self._next_uses: dict[int, Spool] = {}
        self.is_closed = False
        for chunk in read_chunks(log, reading):
            self._keep(chunk)
            if progress:
                progress(f"reading {self.name}", self._codes.length, None)
        self.events = self._codes.length
        self.requests = self.events - self.deletes
        if not self.requests:
            raise reading.error("the log holds only deletes")
        self.layout, self.skipped = reading.layout, reading.skipped
        self.page_size, self.has_sizes = reading.options.page_bytes, self._sizes is not None
        self.keys, self.tables = reading.keys, list(reading.tables) or [""]
        self.distinct_keys = len(self.keys)
        self.positions = to_array(self.keys.positions, np.int64)[: self.distinct_keys]

    def __repr__(self) -> str:
        return f"<Trace {self.name}: {self.requests:,} requests, {self.distinct_keys:,} keys>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, object]:
        """A remote worker needs no names of keys, and can look ahead by itself."""
        return {**vars(self), "keys": None, "_next_uses": {}}

    def close(self) -> None:
        self.is_closed = True
        for spool in (self._codes, self._sizes, *self._next_uses.values()):
            if spool:
                spool.close()

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, Chunk]]:
        """The events in a range, each chunk with the number of its first."""
        stop = self.events if stop is None else stop
        for first in range(start, stop, CHUNK):
            yield first, self._chunk(first, min(first + CHUNK, stop))

    def events_in(self, requests: int) -> int:
        """How many events come before the request of this number, counted from 0."""
        if not self.deletes or not requests:
            return requests
        for first, chunk in self.chunks():
            places = np.flatnonzero(chunk.ops != DELETE)
            if requests < len(places):
                return first + int(places[requests])
            requests -= len(places)
        return self.events

    def next_uses(self, stop: int) -> Spool:
        """When each event's key is next requested, as if the log ended at `stop`."""
        if stop not in self._next_uses:
            lookahead, spool = Lookahead(self.distinct_keys), Spool(np.int64)
            for first in reversed(range(0, stop, CHUNK)):
                chunk = self._chunk(first, min(first + CHUNK, stop))
                spool.write(first, lookahead.next_uses(chunk, first))
            self._next_uses.setdefault(stop, spool)
        return self._next_uses[stop]

    def request_counts(self, start: int = 0, stop: int | None = None) -> NDArray[np.int64]:
        counts = np.zeros(self.distinct_keys, np.int64)
        for _, chunk in self.chunks(start, stop):
            np.add.at(counts, chunk.ids[chunk.ops != DELETE], 1)
        return counts

    def deleted_keys(self, stop: int) -> NDArray[np.bool_]:
        """Whether each key's last event before `stop` is a delete."""
        latest = np.zeros(self.distinct_keys, np.int64)
        for first, chunk in self.chunks(0, stop if self.deletes else 0):
            times = np.arange(first, first + len(chunk.codes))
            np.maximum.at(latest, chunk.ids, times << 2 | chunk.ops)
        return np.asarray(latest & 3 == DELETE)

    @cached_property
    def footprint(self) -> int:
        """The bytes that would hold every key at its largest."""
        largest = np.zeros(self.distinct_keys, np.int64)
        for _, chunk in self.chunks():
            if chunk.sizes is not None:
                np.maximum.at(largest, chunk.ids, chunk.sizes)
        return int(largest.sum(dtype=np.float64))

    def _keep(self, chunk: Chunk) -> None:
        if np.bitwise_or.reduce(chunk.codes) & 3:
            self.writes += int(np.count_nonzero(chunk.ops == WRITE))
            self.deletes += int(np.count_nonzero(chunk.ops == DELETE))
        self._codes.append(chunk.codes)
        if chunk.sizes is not None:
            self._sizes = self._sizes or Spool(np.int64)
            self._sizes.append(chunk.sizes)

    def _chunk(self, start: int, stop: int) -> Chunk:
        sizes = self._sizes.read(start, stop) if self._sizes else None
        return Chunk(self._codes.read(start, stop), sizes)


def load_trace(log: Log, *, progress: Progress | None = None, **options: Any) -> Trace:
    """Read a log once. Give `size="auto"` or a column if capacities will be in bytes."""
    return Trace(log, Reading(name_of(log), LogOptions(**options), wants_sizes=False), progress)


@contextmanager
def as_trace(
    log: Log | Trace,
    options: dict[str, Any],
    wants_sizes: bool = False,
    progress: Progress | None = None,
) -> Iterator[Trace]:
    """The caller's own trace, or one that lasts for the block."""
    if not isinstance(log, Trace):
        reading = Reading(name_of(log), LogOptions(**options), wants_sizes)
        with Trace(log, reading, progress) as trace:
            yield trace
    elif options:
        raise InputError(f"{log.name} is already read; give {', '.join(options)} to load_trace")
    elif log.is_closed:
        raise StateError(f"the trace of {log.name} is closed")
    else:
        yield log
