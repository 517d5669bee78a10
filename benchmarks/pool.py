"""The pool beside the system calls that it replaces: a hit, and a miss with direct I/O."""

import mmap
import os
import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import sealmem
from benchmarks.harness import Run, in_own_process, in_turns, markdown_table, parse_options, show

PAGE = 4096
HOT_SETS = (256, 16_384)
MISS_PAGES, MISS_FRAMES, MISS_BATCH = 16_384, 256, 256


def fill(path: str, pages: int) -> None:
    with sealmem.BufferPool(path) as pool:
        for page in range(pages):
            pool.put(page, os.urandom(PAGE))


def hot_pages(pages: int, requests: int) -> list[int]:
    return random.Random(0).choices(range(pages), k=requests)


def warm_pool(path: str, pages: int) -> sealmem.BufferPool:
    pool = sealmem.BufferPool(path, frames=pages)
    for page in range(pages):
        pool.get(page)
    return pool


def pool_hits(path: str, pages: int, requests: int) -> Run:
    order = hot_pages(pages, requests)
    with warm_pool(path, pages) as pool:
        started = time.perf_counter()
        for page in order:
            data = pool.get(page)
        seconds = time.perf_counter() - started
        assert pool.stats().hits == requests
    return Run({"ns": seconds / requests * 1e9}, data)


def pool_pins(path: str, pages: int, requests: int) -> Run:
    order = hot_pages(pages, requests)
    with warm_pool(path, pages) as pool:
        started = time.perf_counter()
        for page in order:
            with pool.pin(page):
                pass
        seconds = time.perf_counter() - started
        with pool.pin(order[-1]) as view:
            return Run({"ns": seconds / requests * 1e9}, bytes(view))


def cached_preads(path: str, pages: int, requests: int) -> Run:
    offsets = [page * PAGE for page in hot_pages(pages, requests)]
    with opened(path, os.O_RDONLY) as descriptor:
        for page in range(pages):
            os.pread(descriptor, PAGE, page * PAGE)
        started = time.perf_counter()
        for offset in offsets:
            data = os.pread(descriptor, PAGE, offset)
        seconds = time.perf_counter() - started
    return Run({"ns": seconds / requests * 1e9}, data)


def direct_misses(path: str, passes: int) -> Run:
    """Short batches take turns in one process, since a device's speed drifts from run to run."""
    order = random.Random(0).sample(range(MISS_PAGES), MISS_PAGES) * passes
    batches = [order[at : at + MISS_BATCH] for at in range(0, len(order), MISS_BATCH)]
    aligned = [mmap.mmap(-1, PAGE)]
    with (
        sealmem.BufferPool(path, frames=MISS_FRAMES, policy="lru", direct_io=True) as pool,
        opened(path, os.O_RDONLY | os.O_DIRECT) as descriptor,
    ):

        def through_pool(pages: list[int]) -> None:
            for page in pages:
                pool.get(page)

        def raw(pages: list[int]) -> None:
            for page in pages:
                os.preadv(descriptor, aligned, page * PAGE)

        pooled, bare = [], []
        for own, other in zip(batches[::2], batches[1::2], strict=True):
            pooled.append(microseconds_each(through_pool, own))
            bare.append(microseconds_each(raw, other))
        assert pool.stats().hits == 0
        assert pool.get(order[-1]) == aligned[0][:]
    return Run({"pool": statistics.median(pooled), "raw": statistics.median(bare)})


def microseconds_each(read: Callable[[list[int]], None], pages: list[int]) -> float:
    started = time.perf_counter()
    read(pages)
    return (time.perf_counter() - started) / len(pages) * 1e6


@contextmanager
def opened(path: str, flags: int) -> Iterator[int]:
    descriptor = os.open(path, flags)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def main() -> None:
    options = parse_options(__doc__, rounds=7)
    requests = 20_000 if options.quick else 1_000_000
    contestants = {
        "`os.pread`, cached by the system": cached_preads,
        "`get`": pool_hits,
        "`with pin`": pool_pins,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "pages.db")
        fill(path, max(*HOT_SETS, MISS_PAGES))
        rows = []
        for pages in HOT_SETS:
            runs = {name: partial(run, path, pages, requests) for name, run in contestants.items()}
            results = in_turns(runs, options.rounds)
            pread = next(iter(results.values()))["ns"]
            for name, own in results.items():
                speed, peak = f"{pread / own['ns']:.1f}x", round(own["peak_mib"])
                rows.append((name, f"{pages:,}", round(own["ns"]), speed, peak))
        headers = ("call", "pages", "ns a call", "against `os.pread`", "peak MiB")
        show(options, "pool-hit", markdown_table(headers, rows))

        miss = in_own_process(partial(direct_misses, path, 1 if options.quick else 8)).figures
        extra = f"{miss['pool'] / miss['raw'] - 1:+.1%}"
        table = markdown_table(
            ("call", "µs a call", "against the raw call"),
            [
                ("`os.preadv` with `O_DIRECT`", f"{miss['raw']:.1f}", ""),
                ("`get` that misses", f"{miss['pool']:.1f}", extra),
            ],
        )
        show(options, "pool-miss", table)


if __name__ == "__main__":
    main()
