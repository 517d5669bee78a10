"""A store with a path: single commits beside SQLite's, and time per operation as it grows."""

import os
import random
import sqlite3
import tempfile
import time
from functools import partial

import msgpack

import sealmem
from benchmarks.harness import Options, Run, in_turns, markdown_table, parse_options, show
from benchmarks.key_value import make_row

BYTES_OF_MEMORY_PER_ROW = 48


def commit_singly(engine: str, writes: int) -> Run:
    """Each key is written four times, so sealmem's time includes compaction."""
    chance, rows = random.Random(1), [make_row(number) for number in range(1000)]
    keys = [chance.randrange(writes // 4) for _ in range(writes)]
    with tempfile.TemporaryDirectory() as folder:
        if engine == "sealmem":
            store = sealmem.open(folder, memory="48MiB")
            started = time.perf_counter()
            for turn, key in enumerate(keys):
                store[key] = rows[turn % 1000]
            seconds = time.perf_counter() - started
            answer = sum(row["owner"] for row in store.values())
            store.close()
        else:
            cursor = sqlite3.connect(os.path.join(folder, "rows.db"), isolation_level=None).cursor()
            cursor.executescript(
                "PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF;"
                "PRAGMA cache_size=-49152; CREATE TABLE rows (key INTEGER PRIMARY KEY, value BLOB)"
            )
            pack = msgpack.Packer().pack
            started = time.perf_counter()
            for turn, key in enumerate(keys):
                cursor.execute("REPLACE INTO rows VALUES (?, ?)", (key, pack(rows[turn % 1000])))
            seconds = time.perf_counter() - started
            stored = cursor.execute("SELECT value FROM rows")
            answer = sum(msgpack.unpackb(value)["owner"] for (value,) in stored)
    return Run({"write": seconds / writes * 1e6}, answer)


def at_size(rows: int, operations: int) -> Run:
    """Uniform keys, so that the share of hits is the same at every size."""
    chance = random.Random(1)
    values = [chance.randbytes(100) for _ in range(1009)]
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        store = sealmem.open(folder, memory=rows * BYTES_OF_MEMORY_PER_ROW)
        started = time.perf_counter()
        for first in range(0, rows, 10_000):
            with store.transaction():
                for key in range(first, first + 10_000):
                    store[key] = values[key % 1009]
        figures["load"] = (time.perf_counter() - started) / rows * 1e6
        for name in ("read", "write"):
            keys = [chance.randrange(rows) for _ in range(operations)]
            started = time.perf_counter()
            for key in keys:
                if name == "write":
                    store[key] = values[key % 1009]
                elif store[key] != values[key % 1009]:
                    raise AssertionError(f"wrong value under {key}")
            figures[name] = (time.perf_counter() - started) / operations * 1e6
        store.close()
        started = time.perf_counter()
        with sealmem.open(folder, memory=rows * BYTES_OF_MEMORY_PER_ROW):
            figures["reopen"] = time.perf_counter() - started
    return Run(figures)


def commits(options: Options) -> None:
    writes = 8000 if options.quick else 200_000
    names = {"sealmem": "sealmem", "sqlite3, WAL": "sqlite"}
    results = in_turns(
        {label: partial(commit_singly, name, writes) for label, name in names.items()},
        options.rounds,
    )
    lines = [
        (
            label,
            f"{own['write']:.1f}",
            f"{own['write'] / results['sealmem']['write']:.2f}x",
            f"{own['peak_mib']:.0f}",
        )
        for label, own in results.items()
    ]
    show(
        options,
        "store-commits",
        markdown_table(("", "µs a commit", "sealmem's lead", "peak MiB"), lines),
    )


def growth(options: Options) -> None:
    small, operations = (20_000, 10_000) if options.quick else (1_000_000, 200_000)
    sizes = {f"{rows:,}": partial(at_size, rows, operations) for rows in (small, 10 * small)}
    results = in_turns(sizes, rounds=1)
    figures = ("load", "read", "write", "reopen", "peak_mib")
    first, second = results.values()
    lines = [(label, *(f"{own[name]:.2f}" for name in figures)) for label, own in results.items()]
    lines.append(("ratio", *(f"{second[name] / first[name]:.2f}x" for name in figures)))
    headers = ("rows", "load, µs", "read, µs", "commit, µs", "reopen, s", "peak MiB")
    show(options, "store-growth", markdown_table(headers, lines))


if __name__ == "__main__":
    given = parse_options(__doc__, rounds=15)  # commits are quick, and follow the disk's noise
    commits(given)
    growth(given)
