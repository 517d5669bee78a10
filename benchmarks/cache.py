"""The store as a cache, beside diskcache: memoized hits, arrays, and hits under a disk limit."""

import argparse
import os
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import diskcache
import numpy as np
import pandas as pd
import zstandard

import sealmem
from benchmarks import harness
from benchmarks.harness import MIB, Options, Run

PEERS = ("sealmem", "diskcache")
VALUE_SIZE = 900  # four of which fill a page of diskcache's well
LIMIT_MIB = 32
Value = Callable[[np.random.Generator], Any]


@contextmanager
def opened(peer: str, limit: int | None = None) -> Iterator[tuple[Any, Path]]:
    """Either one with a folder, and its defaults but for the limit."""
    with tempfile.TemporaryDirectory() as folder:
        if peer == "diskcache":
            cache = diskcache.Cache(folder, **({"size_limit": limit} if limit else {}))
        elif limit:
            cache = sealmem.open(
                folder, memory="512KiB", max_disk=limit, when_full="drop", hash_seed=1
            )
        else:
            cache = sealmem.open(folder, pickle=True)
        with cache:
            yield cache, Path(folder)


def price(item: int, region: str = "eu") -> dict[str, Any]:
    return {"item": item, "region": region, "price": item / 7}


def memoized_hits(peer: str, count: int) -> Run:
    with opened(peer) as (cache, _):
        cached, figures = cache.memoize()(price), {}
        calls: dict[str, Callable[[int], Any]] = {
            "memoized hit": lambda item: cached(item, "us"),
            "memoized hit, with a keyword": lambda item: cached(item, region="us"),
        }
        for name, call in calls.items():
            for item in range(1000):
                call(item)
            started = time.perf_counter()
            total = sum(call(number % 1000)["item"] for number in range(count))
            figures[name] = (time.perf_counter() - started) / count * 1e6
    return Run(figures, total)


def small_array(chance: np.random.Generator) -> Any:
    return chance.random(512)


def large_array(chance: np.random.Generator) -> Any:
    return chance.random(5_000_000)


def large_frame(chance: np.random.Generator) -> Any:
    return pd.DataFrame(chance.random((500_000, 10)))


def writes_and_reads(peer: str, name: str, make: Value, count: int) -> Run:
    """Each value is written once, and then each is read once."""
    chance = np.random.default_rng(1)
    values = [make(chance) for _ in range(count)]
    os.sync()  # so that nobody pays for the last contestant's writes
    with opened(peer) as (cache, _):
        started = time.perf_counter()
        for key, value in enumerate(values):
            cache[key] = value
        written = time.perf_counter()
        total = sum(len(cache[key]) for key in range(count))
        read = time.perf_counter()
        assert np.array_equal(cache[0], values[0])
    seconds = {f"{name}, write": written - started, f"{name}, read": read - written}
    return Run({what: taken / count * 1e6 for what, taken in seconds.items()}, total)


def speed(options: Options) -> None:
    few, many = (2, 500) if options.quick else (12, 10_000)
    works: list[Callable[[str], Run]] = [
        partial(memoized_hits, count=3 * many),
        partial(writes_and_reads, name="4 KiB array", make=small_array, count=many),
        partial(writes_and_reads, name="40 MB array", make=large_array, count=few),
        partial(writes_and_reads, name="40 MB DataFrame", make=large_frame, count=few),
    ]
    rows = []
    for work in works:
        found = harness.rounds_of({peer: partial(work, peer) for peer in PEERS}, options.rounds)
        for name in [name for name in found["sealmem"] if not name.endswith("_mib")]:
            own, other = (found[peer][name] for peer in PEERS)
            spreads = [
                harness.spread(times, 1 if max(times) < 1000 else 0) for times in (own, other)
            ]
            rows.append([name, *spreads, harness.ratios(other, own)])
    headers = ["", "sealmem, µs", "diskcache, µs", "sealmem's speed"]
    harness.show(options, "cache-speed", harness.markdown_table(headers, rows))


def replay(peer: str, limit: int, pages: list[int]) -> Run:
    """Read each page's value, and store it after a miss."""
    hits, largest = 0, 0
    with opened(peer, limit) as (cache, folder):
        for number, page in enumerate(pages):
            if cache.get(page) is not None:
                hits += 1
            else:
                cache[page] = random.Random(page).randbytes(VALUE_SIZE)
            if number % 1000 == 0:
                largest = max(largest, sum(file.stat().st_size for file in folder.iterdir()))
    return Run({"hits": hits / len(pages), "files": largest / MIB})


def hit_ratios(options: Options) -> None:
    with zstandard.open(harness.traces_folder() / "OLTP.lis.zst", "rt") as lines:
        spans = [line.split() for line in lines]
    pages = [int(span[0]) + n for span in spans for n in range(int(span[1]))]
    pages = pages[:10_000] if options.quick else pages
    limit = (2 if options.quick else LIMIT_MIB) * MIB
    found = harness.in_turns({peer: partial(replay, peer, limit, pages) for peer in PEERS}, 1)
    rows = [[peer, f"{own['hits']:.1%}", f"{own['files']:.1f}"] for peer, own in found.items()]
    headers = ["", "hits", "largest folder, MiB"]
    harness.show(options, "cache-hits", harness.markdown_table(headers, rows))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--only", choices=["speed", "hits"], help="the hits do not depend on time")
    options = harness.parse_options(__doc__, parser)
    if options.extra.only != "hits":
        speed(options)
    if options.extra.only != "speed":
        hit_ratios(options)


if __name__ == "__main__":
    main()
