"""How far the process's peak resident memory grows, against the bound of 1.1 x budget + 8 MiB."""

import random
import tempfile
from functools import partial

import sealmem
from benchmarks.harness import MIB, Run, in_own_process, markdown_table, parse_options, show

BUDGET = 64 * MIB
DEFAULTS = "small ints, in `sealmem.open()` with its 256 MiB"
NOISE = random.Random(1).randbytes(1 << 16)


def value(chance: random.Random, shortest: int, longest: int) -> bytes:
    start = chance.randrange(len(NOISE) - longest)
    return NOISE[start : start + chance.randint(shortest, longest)]


def finish(store: sealmem.Store) -> Run:
    stats = store.stats()
    store.close()
    return Run({"rows": stats.rows})


def small_rows(rows: int, path: str | None) -> Run:
    chance, store = random.Random(1), sealmem.open(path, memory=BUDGET)
    for first in range(0, rows, 1000):
        with store.transaction():
            for number in range(first, first + 1000):
                store[f"user:{number:012}"] = value(chance, 100, 200)
    for _ in range(rows // 4):
        store[f"user:{chance.randrange(rows):012}"]
    return finish(store)


def rewritten_rows(rows: int) -> Run:
    chance, store = random.Random(1), sealmem.open(memory=BUDGET)
    for longest in (300, 7000, 1500):
        for number in range(rows):
            store[number * 7919 % rows] = value(chance, 10, longest)
    return finish(store)


def reopen(path: str, *, compacts: bool = False) -> Run:
    store = sealmem.open(path, memory=BUDGET)
    if compacts:
        for number in range(0, len(store), 5):
            store[f"user:{number:012}"]
        store.compact()
    return finish(store)


def the_defaults(rows: int) -> Run:
    store = sealmem.open()
    for number in range(rows):
        store[number] = number
    return finish(store)


def many_tables(rows: int) -> Run:
    store = sealmem.open(memory=BUDGET)
    for name in range(120):
        store.create_table(f"t{name}", ("id", "value"), "id").insert_many(enumerate(range(rows)))
    return finish(store)


def main() -> None:
    options = parse_options(__doc__)
    scale = 50 if options.quick else 1
    lines = []
    with tempfile.TemporaryDirectory() as path:
        for label, work in {
            "100-200 bytes under text keys": partial(small_rows, 2_000_000 // scale, None),
            "up to 7 KB, written three times at other sizes": partial(
                rewritten_rows, 400_000 // scale
            ),
            "100-200 bytes, with a path": partial(small_rows, 2_000_000 // scale, path),
            "reopening those": partial(reopen, path),
            "reading, then compacting them": partial(reopen, path, compacts=True),
            "120 tables of small rows": partial(many_tables, 33_000 // scale),
            DEFAULTS: partial(the_defaults, 6_500_000 // scale),
        }.items():
            got = in_own_process(work).figures
            bound = 1.1 * (256 if label == DEFAULTS else BUDGET / MIB) + 8
            lines.append(
                (
                    label,
                    f"{got['rows']:,}",
                    f"{got['growth_mib']:.1f}",
                    f"{bound:.1f}",
                )
            )
    headers = ("work", "rows", "growth, MiB", "bound, MiB")
    show(options, "store-memory", markdown_table(headers, lines))


if __name__ == "__main__":
    main()
