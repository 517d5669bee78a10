"""Drives a real pool, on a real file, with an access log."""

import os
import shutil
import tempfile
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Unpack

import numpy as np

from sealmem.analysis.amounts import AskedCapacity, as_list, parse_capacity
from sealmem.analysis.logs.chunks import READ, WRITE
from sealmem.analysis.logs.read_options import LogOptions, spells_out_options
from sealmem.analysis.logs.reader import Log, name_of
from sealmem.analysis.logs.trace import Progress, Trace, as_trace
from sealmem.analysis.simulation.runs import Contender, policy_list
from sealmem.analysis.wording import describe
from sealmem.disk import filesystem
from sealmem.errors import InputError, StorageError, require_folder
from sealmem.policies.registry import PolicyChoice, PolicyFactory, online_factory
from sealmem.pool.buffer_pool import (
    DEFAULT_FRAMES,
    DEFAULT_PAGE_SIZE,
    DEFAULT_POLICY,
    BufferPool,
    checked_frames,
    checked_page_size,
)
from sealmem.sizes import format_size

_FILL_BYTES = 1 << 22
_MOST_THREADS = 1024
_Requests = Iterator[tuple[int, int]]  # a page and an operation


@dataclass(frozen=True)
class ReplayResult:
    """One policy at one size. Only `flushed_pages` and `flush_seconds` count the final flush."""

    policy: str
    frames: int
    requests: int
    hits: int
    hit_ratio: float
    write_backs: int
    disk_reads: int
    disk_writes: int
    bytes_read: int
    bytes_written: int
    seconds: float
    cpu_seconds: float
    io_seconds: float
    flushed_pages: int
    flush_seconds: float
    log: str = ""  # what it holds, and how it was read


@spells_out_options
def replay(
    log: Log | Trace,
    *,
    policies: PolicyChoice | Iterable[PolicyChoice] = DEFAULT_POLICY,
    frames: int | str | Iterable[int | str] = DEFAULT_FRAMES,
    file: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    direct_io: bool = False,
    threads: int = 1,
    progress: Progress | None = None,
    **options: Unpack[LogOptions],
) -> list[ReplayResult]:
    """Replay a log's accesses on a real pool and file, once for each policy and number of frames.

    Args:
        log: Anything that `simulate` reads.
        policies: Online policies, or "all".
        frames: Pool sizes: frames, shares of the distinct keys such as "5%", or sizes in bytes.
        file: The page file, which is left behind; by default a temporary one.
        overwrite: Destroy what `file` holds, if it exists.
        direct_io: Bypass the system's page cache.
        threads: The threads that share the pool, each taking the log's next request when it is
            free. With more than one, the counts vary a little from run to run.
        progress: Called with a description, the runs done and the runs in all.
        options: How to read the log, as in `LogOptions`, without `sample`. `page_size` is also the
            pool's, 4,096 bytes by default.

    Returns:
        One result for each policy and size, by policy and then by size.

    Raises:
        InputError: An argument's value is not accepted, or `file` exists.
        LockedError: A pool has `file` open.
        StorageError: The page file does not fit, or cannot be used.
        TraceError: The log cannot be read.
    """
    if isinstance(threads, bool) or not isinstance(threads, int):
        raise TypeError(f"threads must be an int, not {type(threads).__name__}")
    if not 1 <= threads <= _MOST_THREADS:
        raise InputError(f"threads cannot be {threads}; accepted: 1 to {_MOST_THREADS}")
    contenders = _contenders(policies)
    sizes = [parse_capacity(given) for given in as_list(frames)]
    if not contenders or not sizes:
        raise InputError("there is nothing to run: give at least one policy and one size")
    if log.sample if isinstance(log, Trace) else options.get("sample") is not None:
        raise InputError("a replay takes every access of a log; --sample is for simulate")
    page_size = options.get("page_size")
    if isinstance(log, Trace):
        options.pop("page_size", None)
        page_size = log.page_size if page_size is None else page_size
    page_bytes = checked_page_size(DEFAULT_PAGE_SIZE if page_size is None else page_size, direct_io)
    if file is not None:
        for part in log if options.get("join") and isinstance(log, list | tuple) else [log]:
            _check_file(file, part, overwrite)
    report = progress or (lambda *_: None)
    with as_trace(log, options, progress=progress) as trace, _place(file) as path:
        counts = dict.fromkeys(_frames(size, trace, page_bytes) for size in sizes)
        runs = list(product(contenders, counts))
        page_file = _PageFile(path, trace, page_bytes, direct_io)
        report(f"filling {path}", 0, len(runs))
        page_file.fill(overwrite)
        results: list[ReplayResult] = []
        for contender, count in runs:
            report(f"replaying {trace.name}", len(results), len(runs))
            results.append(page_file.play(contender, count, threads))
        return results


class _PageFile:
    """A page for each key, in the keys' order, with every gap between keys shrunk to one page."""

    def __init__(self, path: str, trace: Trace, page_size: int, direct_io: bool) -> None:
        self.path, self.trace, self.page_size, self.direct_io = path, trace, page_size, direct_io
        unsigned = trace.positions.view(np.uint64)
        order = np.argsort(unsigned, kind="stable")
        self.page_of = np.zeros(trace.distinct_keys, np.int64)
        self.page_of[order[1:]] = np.cumsum(np.where(np.diff(unsigned[order]) == 1, 1, 2))
        self.positions = np.zeros(self.page_of.max() + 1, np.int64)
        self.positions[self.page_of] = trace.positions

    def fill(self, overwrite: bool) -> None:
        """Write every page: reading a hole would cost no I/O."""
        files, size = filesystem.current, len(self.positions) * self.page_size
        folder = os.path.dirname(os.path.realpath(self.path))
        room = shutil.disk_usage(folder).free
        room += os.stat(self.path).st_blocks * 512 if os.path.exists(self.path) else 0
        if size > room:
            raise StorageError(
                f"the log's {self.trace.distinct_keys:,} keys need a file of {format_size(size)}, "
                f"and {folder} has {format_size(room)} free"
            )
        if files.is_in_memory(folder):
            warnings.warn(f"{folder} is in memory, so these times are not a disk's", stacklevel=4)
        flags = os.O_RDWR | os.O_CREAT | (0 if overwrite else os.O_EXCL)
        with closing(files.open(self.path, flags)) as file:
            files.lock(file, shared=False)
            # A file system without direct I/O should say so before anything is destroyed.
            file.set_direct(self.direct_io)
            file.set_direct(False)
            file.truncate(0)
            noise = os.urandom(min(size, _FILL_BYTES))
            for offset in range(0, size, _FILL_BYTES):
                file.write(noise[: size - offset], offset)
            file.sync()

    def play(self, contender: Contender, frames: int, threads: int) -> ReplayResult:
        with closing(filesystem.current.open(self.path, os.O_RDONLY)) as file:
            file.drop_cache()
        content = os.urandom(self.page_size)
        with _LogPool(self, frames, contender.build) as pool:
            started, cpu_started = time.perf_counter(), time.process_time()
            for _, chunk in self.trace.chunks():
                requests = zip(self.page_of[chunk.ids].tolist(), chunk.ops.tolist(), strict=True)
                if threads == 1:
                    pool.run(requests, content)
                else:
                    pool.run_in_threads(requests, content, threads)
            ended, cpu_ended = time.perf_counter(), time.process_time()
            stats = pool.stats()
        return ReplayResult(
            policy=contender.label,
            frames=frames,
            requests=stats.hits + stats.misses,
            hits=stats.hits,
            hit_ratio=stats.hit_ratio,
            write_backs=stats.write_backs,
            disk_reads=stats.disk_reads,
            disk_writes=stats.disk_writes,
            bytes_read=stats.bytes_read,
            bytes_written=stats.bytes_written,
            seconds=ended - started,
            cpu_seconds=cpu_ended - cpu_started,
            io_seconds=stats.io_seconds,
            flushed_pages=stats.dirty_pages,
            flush_seconds=time.perf_counter() - ended,
            log=f"{self.trace.name}: {describe(self.trace)}",
        )


class _LogPool(BufferPool):
    """Its policy sees the log's own key for each page, and so chooses as in the simulator."""

    def __init__(self, file: _PageFile, frames: int, policy: PolicyFactory) -> None:
        self._file = file
        super().__init__(file.path, frames, file.page_size, policy, direct_io=file.direct_io)

    def _positions(self) -> list[int]:
        return list(self._file.positions.tolist())

    def run(self, requests: _Requests, content: bytes) -> None:
        for page, op in requests:
            if op == READ:
                self.get(page)
            elif op == WRITE:
                self.put(page, content)
            else:
                self._discard(page)

    def run_in_threads(self, requests: _Requests, content: bytes, count: int) -> None:
        """The threads share the iterator, so requests start in the log's order."""
        with ThreadPoolExecutor(count) as threads:
            try:
                runs = [threads.submit(self.run, requests, content) for _ in range(count)]
                for run in wait(runs, return_when=FIRST_EXCEPTION).done:
                    run.result()
            finally:
                deque(requests, maxlen=0)  # after an error or Ctrl-C, this stops the others


def _contenders(policies: PolicyChoice | Iterable[PolicyChoice]) -> list[Contender]:
    choices = policy_list(policies, online_only=True)
    for choice in choices:
        online_factory(choice)  # refuses an offline policy
    return [Contender.of(choice) for choice in choices]


def _frames(size: AskedCapacity, trace: Trace, page_size: int) -> int:
    if isinstance(size.amount, Fraction):
        return checked_frames(size.resolve(trace).amount)
    return checked_frames(size.amount // page_size if size.unit == "bytes" else size.amount)


def _check_file(file: str | os.PathLike[str], log: Log | Trace, overwrite: bool) -> None:
    require_folder(file)
    if not os.path.lexists(file):
        return
    if not os.path.isfile(file):
        raise InputError(f"{file} is not a regular file")
    source = log.name if isinstance(log, Trace) else name_of(log)
    if os.path.exists(source) and os.path.samefile(source, file):
        raise InputError(f"{file} is the log itself; choose another page file")
    if not overwrite:
        raise InputError(f"{file} exists, and a replay would destroy it; --overwrite allows that")


@contextmanager
def _place(file: str | os.PathLike[str] | None) -> Iterator[str]:
    if file is not None:
        yield os.fspath(file)
        return
    with tempfile.TemporaryDirectory(prefix="sealmem-replay-") as folder:
        yield os.path.join(folder, "pages")
