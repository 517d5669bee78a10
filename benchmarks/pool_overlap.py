"""The pool with direct I/O: threads that miss, reading in order, and hits during a flush."""

import mmap
import os
import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import sealmem
from benchmarks.harness import MIB, Options, markdown_table, parse_options, show
from benchmarks.pool import PAGE, fill, opened

FRAMES = 1024
THREADS = (1, 2, 4)
TURN_PAGES = 4096  # more than the frames, so that no turn finds a page of the last one
RAW_PAGES = 32  # 128 KiB

Reader = Callable[[Sequence[int]], object]


def pages_a_second(
    readers: Mapping[str, Reader], order: Sequence[int], rounds: int
) -> dict[str, float]:
    """Short turns in one process, since a device's speed drifts. Each reader reads every page."""
    turns = [order[start : start + TURN_PAGES] for start in range(0, len(order), TURN_PAGES)]
    rates: dict[str, list[float]] = {name: [] for name in readers}
    for turn in range(rounds * len(turns)):
        for place, (name, read) in enumerate(readers.items()):
            pages = turns[(turn + place * len(turns) // len(readers)) % len(turns)]
            started = time.perf_counter()
            read(pages)
            rates[name].append(len(pages) / (time.perf_counter() - started))
    return {name: statistics.median(own) for name, own in rates.items()}


def raw_reads(descriptor: int, count: int, pages: Sequence[int], huge: bool = False) -> None:
    memory = mmap.mmap(-1, 2 * MIB, mmap.MAP_PRIVATE)
    memory.madvise(mmap.MADV_HUGEPAGE if huge else mmap.MADV_NOHUGEPAGE)
    aligned = [memoryview(memory)[: count * PAGE]]
    for page in pages[::count]:
        os.preadv(descriptor, aligned, page * PAGE)


def single_gets(pool: sealmem.BufferPool, pages: Sequence[int]) -> None:
    for page in pages:
        pool.get(page)


def batched_gets(pool: sealmem.BufferPool, count: int, pages: Sequence[int]) -> None:
    for start in range(0, len(pages), count):
        pool.get_many(pages[start : start + count])


def shared(threads: ThreadPoolExecutor, count: int, read: Reader, pages: Sequence[int]) -> None:
    list(threads.map(read, [pages[start::count] for start in range(count)]))


def miss_rows(pool: sealmem.BufferPool, descriptor: int, rounds: int) -> Iterator[tuple[str, ...]]:
    order = random.Random(0).sample(range(pool.page_count), pool.page_count)
    readers = {"raw": partial(raw_reads, descriptor, 1), "pool": partial(single_gets, pool)}
    for count in THREADS:
        with ThreadPoolExecutor(count) as threads:
            both = {name: partial(shared, threads, count, read) for name, read in readers.items()}
            raw, pooled = pages_a_second(both, order, rounds).values()
        yield str(count), f"{raw:,.0f}", f"{pooled:,.0f}", f"{pooled / raw:.0%}"


def scan_rows(pool: sealmem.BufferPool, descriptor: int, rounds: int) -> Iterator[tuple[str, ...]]:
    readers: dict[str, Reader] = {
        "`os.preadv`, 128 KiB a call": partial(raw_reads, descriptor, RAW_PAGES),
        "the same, into a huge page": partial(raw_reads, descriptor, RAW_PAGES, huge=True),
        "`get`": partial(single_gets, pool),
        "`get_many`, 32 pages a call": partial(batched_gets, pool, RAW_PAGES),
        "`get_many`, 256 pages a call": partial(batched_gets, pool, 256),
    }
    rates = pages_a_second(readers, range(pool.page_count), rounds)
    raw = next(iter(rates.values()))
    for name, rate in rates.items():
        yield name, f"{rate * PAGE / MIB:,.0f}", f"{rate / raw:.0%}"


def flush_beside_hits(pool: sealmem.BufferPool, step: int) -> tuple[float, float]:
    """The seconds of a flush, and the longest time between two hits of another thread."""
    content = os.urandom(PAGE)
    for page in range(0, pool.frames, step):
        pool.put(page, content)
    with ThreadPoolExecutor(1) as thread:
        slowest = 0.0
        started = last = time.perf_counter()
        flush = thread.submit(pool.flush)
        while not flush.done():
            pool.get(0)
            now = time.perf_counter()
            slowest, last = max(slowest, now - last), now
        flush.result()
    return last - started, slowest


def flush_rows(path: str, pages: int, rounds: int) -> Iterator[tuple[str, ...]]:
    """The round in which the slowest hit took the largest share."""
    with sealmem.BufferPool(path, frames=pages, direct_io=True) as pool:
        for name, step in (("every page", 1), ("every fourth page", 4)):
            runs = [flush_beside_hits(pool, step) for _ in range(rounds)]
            flush, hit = max(runs, key=lambda run: run[1] / run[0])
            size = f"{pages // step * PAGE // MIB}"
            yield name, size, f"{1000 * flush:,.0f}", f"{1000 * hit:.1f}", f"{hit / flush:.1%}"


def measure(options: Options, path: str) -> None:
    pages = 4 * TURN_PAGES if options.quick else 16 * TURN_PAGES
    fill(path, pages)
    with (
        sealmem.BufferPool(path, FRAMES, policy="lru", direct_io=True) as pool,
        opened(path, os.O_RDONLY | os.O_DIRECT) as descriptor,
    ):
        rows = miss_rows(pool, descriptor, options.rounds)
        headers = ("threads", "`os.preadv`, pages/s", "`get`, pages/s", "of the raw rate")
        show(options, "pool-threads", markdown_table(headers, rows))
        rows = scan_rows(pool, descriptor, options.rounds)
        show(options, "pool-scan", markdown_table(("call", "MiB/s", "of the raw rate"), rows))
        stats = pool.stats()
        assert stats.hits < stats.misses / 100
    columns = ("dirty", "MiB", "flush, ms", "slowest hit, ms", "of the flush")
    show(options, "pool-flush", markdown_table(columns, flush_rows(path, pages, options.rounds)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        measure(parse_options(__doc__, rounds=2), os.path.join(folder, "pages.db"))
