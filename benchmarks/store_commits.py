"""A store with a path: single commits beside SQLite's."""

import os
import random
import sqlite3
import tempfile
import time
from functools import partial

import msgpack

import sealmem
from benchmarks.harness import Run, markdown_table, parse_options, ratios, rounds_of, show, spread
from benchmarks.key_value import make_row


def commit_singly(engine: str, writes: int) -> Run:
    """Each key is written four times, so sealmem's time includes merging."""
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


def main() -> None:
    options = parse_options(__doc__, rounds=7)  # commits are quick, and follow the disk's noise
    writes = 8000 if options.quick else 200_000
    names = {"sealmem": "sealmem", "sqlite3, WAL": "sqlite"}
    runs = rounds_of(
        {label: partial(commit_singly, name, writes) for label, name in names.items()},
        options.rounds,
    )
    runs = options.with_kept("store-commits", runs)
    lines = [
        (
            label,
            spread(own["write"], 1),
            "" if label == "sealmem" else ratios(own["write"], runs["sealmem"]["write"]),
            spread(own["peak_mib"], 0),
        )
        for label, own in runs.items()
    ]
    headers = ("", "µs a commit", "sealmem's lead", "peak MiB")
    show(options, "store-commits", markdown_table(headers, lines))


if __name__ == "__main__":
    main()
