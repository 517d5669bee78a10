"""Data many times the budget, with a path, beside SQLite with a cache of the same size."""

import argparse
import multiprocessing
import os
import random
import signal
import sqlite3
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Protocol

import sealmem
from benchmarks.harness import (
    MIB,
    Options,
    Run,
    in_own_process,
    markdown_table,
    parse_options,
    ratios,
    rounds_of,
    show,
    spread,
)

BATCH = 10_000
OPERATIONS = 300_000
PHASES = {
    "load": "load",
    "increment": "read and increment, skewed",
    "read": "read, uniform",
    "iterate": "iterate",
}


def key_of(number: int) -> str:
    """Sixteen characters, in an order unrelated to the numbers'."""
    mixed = number * 0x9E3779B97F4A7C15 % 2**64
    return f"{(mixed ^ mixed >> 32) * 0xD1342543DE82EF95 % 2**64:016x}"


class Counts(Protocol):
    """Each call but `total` is one transaction."""

    def load(self, rows: list[tuple[str, int]]) -> int: ...
    def increment(self, keys: list[str]) -> int: ...
    def read(self, keys: list[str]) -> int: ...
    def total(self) -> int: ...
    def commit_one(self, key: str, value: int) -> None: ...
    def close(self) -> None: ...


class OnSealmem:
    def __init__(self, folder: str, memory: int, direct_io: bool = False) -> None:
        self.store = sealmem.open(folder, memory=memory, direct_io=direct_io)

    def load(self, rows: list[tuple[str, int]]) -> int:
        store = self.store
        with store.transaction():
            for key, value in rows:
                store[key] = value
        return 0

    def increment(self, keys: list[str]) -> int:
        store = self.store
        with store.transaction():
            for key in keys:
                store[key] = store[key] + 1
        return 0

    def read(self, keys: list[str]) -> int:
        with self.store.transaction():
            return sum(map(self.store.__getitem__, keys))

    def total(self) -> int:
        return sum(value for _, value in self.store.items())

    def commit_one(self, key: str, value: int) -> None:
        self.store[key] = value

    def close(self) -> None:
        self.store.close()


class OnSqlite:
    def __init__(self, folder: str, memory: int, synchronous: str = "OFF") -> None:
        self.connection = sqlite3.connect(os.path.join(folder, "rows.db"), isolation_level=None)
        self.cursor = self.connection.cursor()
        self.cursor.executescript(
            "PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=WAL;"
            f"PRAGMA synchronous={synchronous}; PRAGMA cache_size=-{memory >> 10};"
            "CREATE TABLE IF NOT EXISTS rows (key TEXT PRIMARY KEY, value INTEGER) WITHOUT ROWID"
        )

    def load(self, rows: list[tuple[str, int]]) -> int:
        self.cursor.execute("BEGIN")
        self.cursor.executemany("INSERT INTO rows VALUES (?, ?)", rows)
        self.cursor.execute("COMMIT")
        return 0

    def increment(self, keys: list[str]) -> int:
        """One statement reads and writes, which is SQLite's faster way."""
        self.cursor.execute("BEGIN")
        self.cursor.executemany(
            "UPDATE rows SET value = value + 1 WHERE key = ?", zip(keys, strict=False)
        )
        self.cursor.execute("COMMIT")
        return 0

    def read(self, keys: list[str]) -> int:
        execute = self.cursor.execute
        execute("BEGIN")
        total = sum(
            execute("SELECT value FROM rows WHERE key = ?", (k,)).fetchone()[0] for k in keys
        )
        execute("COMMIT")
        return int(total)

    def total(self) -> int:
        return sum(value for _, value in self.cursor.execute("SELECT key, value FROM rows"))

    def commit_one(self, key: str, value: int) -> None:
        self.cursor.execute("REPLACE INTO rows VALUES (?, ?)", (key, value))

    def close(self) -> None:
        self.connection.close()


Opener = Callable[[str, int], Counts]


def bytes_written() -> int:
    """By this process, to any file."""
    return int(Path("/proc/self/io").read_text().partition("wchar:")[2].split()[0])


def folder_size(folder: str) -> int:
    return sum(path.stat().st_size for path in Path(folder).iterdir())


def batches_to_load(start: int, stop: int) -> Iterator[list[tuple[str, int]]]:
    for first in range(start, stop, BATCH):
        yield [(key_of(number), number % 100) for number in range(first, first + BATCH)]


def timed(work: Callable[..., int], batches: Iterable[object]) -> tuple[float, int]:
    """Seconds, without those spent making the batches, and the sum of the answers."""
    seconds, answer = 0.0, 0
    for batch in batches:
        started = time.perf_counter()
        answer += work(batch)
        seconds += time.perf_counter() - started
    return seconds, answer


def many_rows(opener: Opener, rows: int, memory: int, operations: int) -> Run:
    chance = random.Random(1)

    def drawn(number: Callable[[], int]) -> Iterator[list[str]]:
        return ([key_of(number()) for _ in range(BATCH)] for _ in range(operations // BATCH))

    def skewed() -> int:
        """Close to Zipf 1: each power of ten of the rows draws as many accesses."""
        return int(rows ** chance.random()) - 1

    with tempfile.TemporaryDirectory() as folder, closing(opener(folder, memory)) as counts:
        before = bytes_written()
        figures = {"load": timed(counts.load, batches_to_load(0, rows))[0] / rows * 1e6}
        figures["disk"] = folder_size(folder) / rows
        figures["written"] = (bytes_written() - before) / folder_size(folder)
        timed(counts.increment, drawn(skewed))
        figures["increment"] = timed(counts.increment, drawn(skewed))[0] / operations * 1e6
        seconds, read = timed(counts.read, drawn(partial(chance.randrange, rows)))
        figures["read"] = seconds / operations * 1e6
        seconds, total = timed(lambda _: counts.total(), [None])
        figures["iterate"] = seconds / rows * 1e6
    return Run(figures, (read, total))


def single_commits(opener: Opener, commits: int) -> Run:
    slowest = seconds = 0.0
    with tempfile.TemporaryDirectory() as folder, closing(opener(folder, 64 * MIB)) as counts:
        for number in range(commits):
            key, started = key_of(number % (commits // 2)), time.perf_counter()
            counts.commit_one(key, number)
            took = time.perf_counter() - started
            slowest, seconds = max(slowest, took), seconds + took
        return Run({"slowest": slowest * 1e3, "mean": seconds / commits * 1e6}, counts.total())


def load_and_die(folder: str, start: int, stop: int) -> None:
    counts = OnSealmem(folder, 16 * MIB)
    timed(counts.load, batches_to_load(start, stop))
    os.kill(os.getpid(), signal.SIGKILL)


def visit(folder: str, writes: bool) -> Run:
    before, started = bytes_written(), time.perf_counter()
    with sealmem.open(folder, memory=16 * MIB) as store:
        opened = time.perf_counter()
        if writes:
            store["one more"] = 1
    return Run({"open": (opened - started) * 1e3, "written": bytes_written() - before})


def bound(memory: int) -> str:
    return f"{1.1 * memory / MIB + 8:.1f}"


def beside_sqlite(options: Options, scale: int) -> None:
    work = partial(
        many_rows, rows=10**7 // scale, memory=16 * MIB, operations=OPERATIONS // min(scale, 30)
    )
    runs = rounds_of(
        {"sealmem": partial(work, OnSealmem), "sqlite": partial(work, OnSqlite)}, options.rounds
    )
    ours, theirs = options.with_kept("cold-rows", runs).values()
    lines = [
        (
            f"{label}, µs a row",
            spread(ours[name]),
            spread(theirs[name]),
            ratios(theirs[name], ours[name]),
        )
        for name, label in PHASES.items()
    ]
    for name, label in {
        "growth_mib": f"memory growth, MiB (bound: {bound(16 * MIB)})",
        "disk": "bytes on disk a row",
        "written": "bytes written for each byte on disk",
    }.items():
        lines.append((label, spread(ours[name], 1), spread(theirs[name], 1), ""))
    show(options, "cold-rows", markdown_table(("", "sealmem", "sqlite3", "sealmem's lead"), lines))


def larger_and_direct(options: Options, scale: int) -> None:
    lines = []
    for label, opener, rows, mib, operations in (
        ("", OnSealmem, 10**7, 16, OPERATIONS),
        ("", OnSealmem, 10**8, 64, OPERATIONS),
        (", `direct_io=True`", partial(OnSealmem, direct_io=True), 10**6, 4, OPERATIONS // 10),
    ):
        rows, operations = max(rows // scale, BATCH), max(operations // scale, BATCH)
        got = in_own_process(partial(many_rows, opener, rows, mib * MIB, operations)).figures
        times = [f"{got[name]:.2f}" for name in PHASES]
        memory = f"{got['growth_mib']:.1f} of {bound(mib * MIB)}"
        lines.append((f"{rows:,} in {mib} MiB{label}", *times, f"{got['written']:.1f}", memory))
    headers = ("rows", *(f"{name}, µs" for name in PHASES), "written / stored", "growth, MiB")
    show(options, "cold-larger", markdown_table(headers, lines))


def kill_and_visit(folder: str, start: int, stop: int) -> tuple[float, ...]:
    writer = multiprocessing.get_context("spawn").Process(
        target=load_and_die, args=(folder, start, stop)
    )
    writer.start()
    writer.join()
    if writer.exitcode != -signal.SIGKILL:
        sys.exit("The writer failed.")
    killed, closed = (in_own_process(partial(visit, folder, w)).figures for w in (False, True))
    return killed["open"], killed["growth_mib"], closed["open"], closed["written"]


def reopening(options: Options, scale: int) -> None:
    """The first kill ends the load. The others follow the same further writes at both sizes."""
    lines = []
    for rows in (10**6 // scale, 10**7 // scale):
        more = [2 * BATCH] if options.quick else range(2 * BATCH, 14 * BATCH, 2 * BATCH)
        with tempfile.TemporaryDirectory() as folder:
            ends = accumulate([0, rows, *more])
            runs = [kill_and_visit(folder, start, stop) for start, stop in pairwise(ends)]
        cells = map(spread, zip(*runs, strict=True), (0, 1, 1, 0))
        lines.append((f"{rows:,}", *cells))
    headers = ("rows", "open after a kill, ms", "its growth, MiB", "open after a close, ms")
    show(
        options, "cold-reopen", markdown_table((*headers, "open, write a row, close: bytes"), lines)
    )


def pauses(options: Options, scale: int) -> None:
    work = partial(single_commits, commits=4_000_000 // scale)
    contestants = {"sealmem": OnSealmem, "sqlite3": partial(OnSqlite, synchronous="NORMAL")}
    runs = rounds_of(
        {name: partial(work, one) for name, one in contestants.items()}, options.rounds
    )
    lines = [
        (name, spread(own["slowest"], 0), spread(own["mean"], 1), spread(own["growth_mib"], 1))
        for name, own in options.with_kept("cold-pauses", runs).items()
    ]
    headers = ("", "slowest commit, ms", "mean, µs", f"growth, MiB (bound: {bound(64 * MIB)})")
    show(options, "cold-pauses", markdown_table(headers, lines))


def main() -> None:
    parts = {part.__name__: part for part in (beside_sqlite, larger_and_direct, reopening, pauses)}
    parser = argparse.ArgumentParser()
    parser.add_argument("--only", choices=parts, action="append", help="make just this table")
    options = parse_options(__doc__, parser)
    for name in options.extra.only or parts:
        parts[name](options, 100 if options.quick else 1)


if __name__ == "__main__":
    main()
