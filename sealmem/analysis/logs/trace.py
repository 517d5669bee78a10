"""A log that has been read once, and can be simulated any number of times."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.logs import unknown_sizes
from sealmem.analysis.logs.chunks import CHUNK, DELETE, UNKNOWN_SIZE, Chunk
from sealmem.analysis.logs.doubts import note_doubts
from sealmem.analysis.logs.lookahead import Lookahead
from sealmem.analysis.logs.numbering import to_array
from sealmem.analysis.logs.read_options import LogOptions, ReadOptions, spells_out_options
from sealmem.analysis.logs.reader import Log, LogReader, name_of
from sealmem.analysis.logs.reading import Need, Needs, Reading, counted
from sealmem.analysis.logs.spool import Spool
from sealmem.errors import InputError, StateError, TraceError

# Told what is being done, how much of it is done, and how much there is if that is known.
Progress = Callable[[str, int, int | None], object]

SAMPLE_HINT = "--sample 0.01 keeps a hundredth of the keys, and estimates the results"


class _TooManyKeysError(TraceError, MemoryError):
    pass


class Trace:
    """A log from `load_trace`, to pass wherever a log is taken. A `with` block closes it.

    Attributes:
        name, layout: what the log is called, and how it was read.
        requests, writes, deletes: of the whole log. A delete is not a request.
        distinct_keys, expired: the keys, and the entries that a TTL ended. A sample estimates them.
        skipped: the faulty rows that `skip_bad_lines` passed over.
        left_out: the lines that hold no access, counted by their kind.
        sample: the share of the keys that was kept, or None.
        page_size, has_sizes: whether entries are pages, or objects with sizes.

    The rest is for this package, and describes what was kept. An *event* is a request, a delete or
    an expiry. Events lie in a temporary file, 4 bytes each.
    """

    def __init__(self, reader: LogReader, progress: Progress | None) -> None:
        self.name = reader.name
        self._codes = Spool(np.uint32)
        self._sizes: Spool | None = None
        self._times: Spool | None = None
        self._next_uses: dict[int, Spool] = {}
        self.is_closed = False
        lacks_sizes = False
        for chunk in reader.chunks():
            self._keep(chunk)
            lacks_sizes |= chunk.sizes is not None and bool((chunk.sizes == UNKNOWN_SIZE).any())
            if progress:
                progress(f"reading {self.name}", reader.whole.requests + reader.whole.deletes, None)

        reading, whole = reader.reading, reader.whole
        self.requests, self.writes, self.deletes = whole.requests, whole.writes, whole.deletes
        self.kept, self.events = reader.kept, self._codes.length
        self.layout, self.skipped = reading.layout, reading.skipped
        self.left_out = dict(reading.left_out)
        self.keys, self.tables = reading.keys, list(reading.tables) or [""]
        self.key_count = len(self.keys)
        self.positions = to_array(self.keys.positions, np.int64)[: self.key_count]
        self.rate = reading.options.sample_rate
        self.sample = self.rate if self.rate < 1 else None
        self.distinct_keys = min(self.scaled(self.key_count), self.requests + self.deletes)
        self.expired = self.scaled(self.events - self.kept.requests - self.kept.deletes)
        self._check_keys(reading)

        if lacks_sizes:
            self._fill_sizes(reading)
        self.page_size, self.offers_sizes = reading.options.page_bytes, reading.offers_sizes
        self.knows_sizes = self._sizes is not None
        self.has_sizes = self.knows_sizes and reading.sizes == Need.YES
        self.has_times = self._times is not None and not np.isnan(reader.last_time)
        self.first_time, self.last_time = float(reader.first_time), float(reader.last_time)

    def __repr__(self) -> str:
        return f"<Trace {self.name}: {self.requests:,} requests, {self.distinct_keys:,} keys>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, object]:
        """A remote worker needs no names of keys and no times, and can look ahead by itself."""
        return {**vars(self), "keys": None, "_times": None, "_next_uses": {}}

    def close(self) -> None:
        """Remove the temporary files. Using the trace afterwards raises `StateError`."""
        self.is_closed = True
        for spool in (self._codes, self._sizes, self._times, *self._next_uses.values()):
            if spool:
                spool.close()

    def chunks(
        self, start: int = 0, stop: int | None = None, sized: bool = False
    ) -> Iterator[tuple[int, Chunk]]:
        """The events in a range, each chunk with the number of its first."""
        stop = self.events if stop is None else stop
        for first in range(start, stop, CHUNK):
            end = min(first + CHUNK, stop)
            sizes = self._sizes.read(first, end) if sized and self._sizes else None
            yield first, Chunk(self._codes.read(first, end), sizes)

    def scaled(self, count: float) -> int:
        """What a count in the sample stands for in the whole log."""
        return round(count / self.rate)

    def kept_of(self, requests: int) -> int:
        """How many kept requests stand for the log's first so many."""
        return requests * self.kept.requests // self.requests

    def events_in(self, requests: int) -> int:
        """How many events come before the log's request of this number, counted from 0."""
        requests = self.kept_of(requests)
        if self.events == self.kept.requests or not requests:
            return requests
        for first, chunk in self.chunks():
            places = np.flatnonzero(chunk.ops != DELETE)
            if requests < len(places):
                return first + int(places[requests])
            requests -= len(places)
        return self.events

    def events_within(self, seconds: float) -> int:
        """How many events come less than this long after the log's first."""
        times = self._times
        assert times is not None
        end = self.first_time + seconds
        return bisect_left(range(self.events), end, key=lambda at: times.read(at, at + 1)[0])

    def requests_within(self, seconds: float) -> int:
        chunks = self.chunks(0, self.events_within(seconds))
        kept = sum(int(np.count_nonzero(chunk.ops != DELETE)) for _, chunk in chunks)
        return -(-kept * self.requests // self.kept.requests)

    def next_uses(self, stop: int) -> Spool:
        """When each event's key is next requested, as if the log ended at `stop`."""
        if stop not in self._next_uses:
            lookahead, spool = Lookahead(self.key_count), Spool(np.int64)
            for first in reversed(range(0, stop, CHUNK)):
                chunk = Chunk(self._codes.read(first, min(first + CHUNK, stop)))
                spool.write(first, lookahead.next_uses(chunk, first))
            self._next_uses.setdefault(stop, spool)
        return self._next_uses[stop]

    def request_counts(self, start: int = 0, stop: int | None = None) -> NDArray[np.int64]:
        counts = np.zeros(self.key_count, np.int64)
        for _, chunk in self.chunks(start, stop):
            np.add.at(counts, chunk.ids[chunk.ops != DELETE], 1)
        return counts

    def deleted_keys(self, stop: int) -> NDArray[np.bool_]:
        """Whether each key's last event before `stop` is a delete or an expiry."""
        latest = np.zeros(self.key_count, np.int64)
        for first, chunk in self.chunks(0, stop if self.events > self.kept.requests else 0):
            times = np.arange(first, first + len(chunk.codes))
            np.maximum.at(latest, chunk.ids, times << 2 | chunk.ops)
        return np.asarray(latest & 3 == DELETE)

    @cached_property
    def footprint(self) -> int:
        """The bytes that would hold every key at its largest."""
        largest = np.zeros(self.key_count, np.int64)
        for _, chunk in self.chunks(sized=True):
            if chunk.sizes is not None:
                np.maximum.at(largest, chunk.ids, chunk.sizes)
        return self.scaled(largest.sum(dtype=np.float64))

    def _keep(self, chunk: Chunk) -> None:
        self._codes.append(chunk.codes)
        if chunk.sizes is not None:
            self._sizes = self._sizes or Spool(np.int64)
            self._sizes.append(chunk.sizes)
        if chunk.times is not None:
            self._times = self._times or Spool(np.float64)
            self._times.append(chunk.times)

    def _check_keys(self, reading: Reading) -> None:
        if not self.requests:
            raise reading.error("the log holds only deletes")
        if not self.kept.requests:
            raise reading.error("the sample holds no request; give a larger --sample, or none")
        note_doubts(reading, self.requests, self.kept.requests)

    def _fill_sizes(self, reading: Reading) -> None:
        """A row without a size has its key's latest, else its first, else that of a typical key."""
        assert self._sizes is not None
        sizes = unknown_sizes.first_sizes(
            (chunk for _, chunk in self.chunks(sized=True)), self.key_count
        )
        is_unknown = sizes == UNKNOWN_SIZE
        if is_unknown.all() and reading.sizes == Need.YES:
            raise reading.error(f"no row has a size (read as {self.layout})")
        if is_unknown.mean() > 0.5 and reading.sizes != Need.YES:
            self._sizes.close()
            self._sizes = None
            return
        sizes[is_unknown] = typical = int(np.median(sizes[~is_unknown]))
        count = 0
        for first, chunk in self.chunks(sized=True):
            count += unknown_sizes.count_unknown(chunk)
            self._sizes.write(first, unknown_sizes.filled(chunk, sizes))
        if count:
            keys = counted(self.scaled(is_unknown.sum()), "key")
            reading.note(
                f"took the size of {counted(self.scaled(count), 'request')} from other rows"
                + f", and the median, {typical:,} bytes, for {keys} with none"
                * bool(is_unknown.any())
            )


@spells_out_options
def load_trace(
    log: Log, *, progress: Progress | None = None, **options: Unpack[LogOptions]
) -> Trace:
    """Read a log once, to use it many times.

    Give `size="auto"` if capacities will be in bytes, and `time="auto"` for a warm-up such as "1h".

    Args:
        log: a path, "-", an open file, an array, a DataFrame or an iterable.
        progress: called with a stage's name, the work done, and the total or None.

    Returns:
        A `Trace`, which any call takes in place of the log.

    Raises:
        InputError: an option has a value that is not accepted.
        TraceError: the log cannot be read, or its keys do not fit in memory.
        StorageError: the temporary folder is full.
    """
    with _naming_the_sample(name_of(log)):
        return Trace(LogReader(log, ReadOptions(**options), Needs()), progress)


@contextmanager
def as_trace(
    log: Log | Trace,
    options: Mapping[str, Any],
    needs: Needs = Needs(),  # noqa: B008
    progress: Progress | None = None,
) -> Iterator[Trace]:
    """The caller's own trace, or one that lasts for the block."""
    with _naming_the_sample(log.name if isinstance(log, Trace) else name_of(log)):
        if not isinstance(log, Trace):
            with Trace(LogReader(log, ReadOptions(**options), needs), progress) as trace:
                yield trace
        elif options:
            raise InputError(f"{log.name} is already read; give {', '.join(options)} to load_trace")
        elif log.is_closed:
            raise StateError(f"the trace of {log.name} is closed")
        else:
            yield log


@contextmanager
def _naming_the_sample(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        if isinstance(error, _TooManyKeysError):
            raise
        raise _TooManyKeysError(
            f"{name}: there is not enough memory for the log's keys; {SAMPLE_HINT}"
        ) from None
