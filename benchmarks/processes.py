"""One store used by one process and by two, beside diskcache, LMDB and SQLite in WAL mode."""

import itertools
import multiprocessing
import operator
import os
import random
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from threading import Barrier
from typing import Any

import msgpack

import sealmem
from benchmarks import harness
from benchmarks.harness import MIB, Run, ratios, spread
from benchmarks.key_value import Engine, Row, make_row, sqlite_engine

ROWS, MEMORY, SMALL_MEMORY = 30_000, 32 * MIB, 2 * MIB
OPERATIONS, BATCH = 60_000, 1000  # a worker repeats its operations until the time is up
WORKLOADS = {"reads": 0.0, "10% writes": 0.1}
PLAIN, SHARED, SMALL = "sealmem, plain", "sealmem, shared", "sealmem, shared, 2 MiB"


def open_sealmem(folder: str, memory: int = MEMORY, shared: bool = True) -> Engine:
    store = sealmem.open(folder, memory=memory, shared=shared)

    def load(rows: Iterable[tuple[int, Row]]) -> None:
        with store, store.transaction():
            store.update(rows)

    return Engine(store.__getitem__, store.__setitem__, load)


def open_diskcache(folder: str, shards: int = 0) -> Engine:
    import diskcache

    kind = partial(diskcache.FanoutCache, shards=shards) if shards else diskcache.Cache
    settings = {"sqlite_cache_size": MEMORY >> 12, "sqlite_synchronous": 0}
    cache = kind(folder, timeout=60, eviction_policy="none", **settings)

    def load(rows: Iterable[tuple[int, Row]]) -> None:
        with cache.transact():
            for key, row in rows:
                cache[key] = row

    return Engine(cache.__getitem__, cache.__setitem__, load)


def open_lmdb(folder: str) -> Engine:
    import lmdb

    begin = lmdb.open(
        folder, map_size=1 << 30, sync=False, metasync=False, writemap=True, meminit=False
    ).begin
    pack, unpack = msgpack.Packer().pack, msgpack.unpackb

    def get(key: int) -> Any:
        with begin(buffers=True) as transaction:
            return unpack(transaction.get(key.to_bytes(8)))

    def put(key: int, row: Row) -> None:
        with begin(write=True) as transaction:
            transaction.put(key.to_bytes(8), pack(row))

    return Engine(get, put)


def open_sqlite(folder: str) -> Engine:
    path = os.path.join(folder, "rows.db")
    cursor = sqlite3.connect(path, isolation_level=None, timeout=60).cursor()
    cursor.executescript(
        f"PRAGMA cache_size=-{MEMORY >> 10}; PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF;"
        f"PRAGMA mmap_size={64 * MIB};"
        "CREATE TABLE IF NOT EXISTS rows (key INTEGER PRIMARY KEY, value BLOB);"
    )
    return sqlite_engine(cursor)


ENGINES: dict[str, Callable[[str], Engine]] = {
    PLAIN: partial(open_sealmem, shared=False),
    SHARED: open_sealmem,
    SMALL: partial(open_sealmem, memory=SMALL_MEMORY),
    "diskcache": open_diskcache,
    "diskcache, 8 shards": partial(open_diskcache, shards=8),
    "lmdb": open_lmdb,
    "sqlite3, WAL": open_sqlite,
}

_barrier: Barrier


def _join(barrier: Barrier) -> None:
    global _barrier
    _barrier = barrier


def batches_for(seed: int, rows: int, write_share: float) -> list[list[tuple[int, Row | None]]]:
    """Zipf 0.99 over scattered keys. Each operation is a key, and a row if it is a write."""
    chance = random.Random(seed)
    weights = itertools.accumulate((rank + 1) ** -0.99 for rank in range(rows))
    ranks = chance.choices(range(rows), cum_weights=list(weights), k=min(OPERATIONS, 2 * rows))
    keys = [rank * 7919 % rows for rank in ranks]
    operations = [(key, make_row(key) if chance.random() < write_share else None) for key in keys]
    return [operations[start : start + BATCH] for start in range(0, len(operations), BATCH)]


def work(name: str, folder: str, rows: int, seconds: float, seed: int) -> dict[str, float]:
    """Thousands of operations a second in each workload, and how far this process grew."""
    workloads = {title: batches_for(seed, rows, share) for title, share in WORKLOADS.items()}
    figures, before = {}, harness.peak_mib()
    get, put, _ = ENGINES[name](folder)
    for key, _ in itertools.chain.from_iterable(workloads["reads"]):
        assert get(key)["id"] == key
    for title, batches in workloads.items():
        _barrier.wait(60)
        start, done = time.perf_counter(), 0
        for batch in itertools.cycle(batches):
            for key, row in batch:
                if row is None:
                    get(key)
                else:
                    put(key, row)
            done += len(batch)
            if (elapsed := time.perf_counter() - start) > seconds:
                break
        figures[title] = done / elapsed / 1000
    return {**figures, "growth": harness.peak_mib() - before}


def load(name: str, folder: str, rows: int) -> None:
    engine, pairs = ENGINES[name](folder), ((key, make_row(key)) for key in range(rows))
    if engine.load is not None:
        engine.load(pairs)
    else:
        for key, row in pairs:
            engine.put(key, row)


def contestant(name: str, rows: int, seconds: float) -> Run:
    figures: dict[str, float] = {}
    context = multiprocessing.get_context("fork")  # this process has no engine open by then
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1, context) as pool:
            pool.submit(load, name, folder, rows).result()
        for count in (1,) if name == PLAIN else (1, 2):
            barrier: Any = context.Barrier(count)
            with ProcessPoolExecutor(count, context, _join, (barrier,)) as pool:
                results = list(pool.map(partial(work, name, folder, rows, seconds), range(count)))
            for title in WORKLOADS:
                figures[f"{title}, {count}"] = sum(result[title] for result in results)
            figures["growth"] = max(figures.get("growth", 0), *(one["growth"] for one in results))
        get = ENGINES[name](folder).get
        return Run(figures, [get(key) for key in range(0, rows, 97)])


def hot_read_ratio(rows: int) -> float:
    """Short turns in one process, since the difference is smaller than the machine's swings."""
    keys = [key for key, _ in batches_for(0, rows, 0.0)[0]]
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        stores = [sealmem.open(one, memory=MEMORY), sealmem.open(other, memory=MEMORY, shared=True)]
        for store in stores:
            store.update((key, make_row(key)) for key in keys)
        seconds = []
        for store in stores * 200:
            start = time.perf_counter()
            for key in keys:
                store[key]
            seconds.append(time.perf_counter() - start)
        for store in stores:
            store.close()
    return float(statistics.median(map(operator.truediv, seconds[1::2], seconds[::2])))


def report(results: dict[str, dict[str, list[float]]], hot_reads: list[float]) -> str:
    columns = [f"{title}, {count}" for title in WORKLOADS for count in (1, 2)]
    table = harness.markdown_table(
        ["thousands a second; work, processes", *columns, "growth of a process, MiB"],
        [
            [name, *(spread(own[one], 0) if one in own else "" for one in [*columns, "growth"])]
            for name, own in results.items()
        ],
    )
    shared, mixed = results[SHARED], "10% writes, 2"
    leads = ", ".join(
        f"{ratios(shared[mixed], own[mixed])} that of {name.replace(', ', ' with ')}"
        for name, own in results.items()
        if not name.startswith("sealmem")
    )
    hot_read = f"{spread(hot_reads)}x"
    return (
        f"{table}\n\nIn turns of a thousand, a shared hot read takes {hot_read} as long as a plain "
        f"one. With 10% writes, "
        f"the work of two processes is {leads}. The memory bound is "
        f"{1.1 * MEMORY / MIB + 8:.1f} MiB, and {1.1 * SMALL_MEMORY / MIB + 8:.1f} for the "
        "small budget."
    )


def main() -> None:
    options = harness.parse_options(__doc__)
    rows, seconds = (2000, 0.05) if options.quick else (ROWS, 0.4)
    contestants = {name: partial(contestant, name, rows, seconds) for name in ENGINES}
    results = harness.rounds_of(contestants, options.rounds)
    hot_reads = [hot_read_ratio(rows) for _ in range(options.rounds)]
    harness.show(options, "processes", report(results, hot_reads))


if __name__ == "__main__":
    main()
