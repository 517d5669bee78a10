"""Reads and writes on data that overflows memory, beside the stores that people use for it."""

import argparse
import tempfile
import time
from array import array
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import (
    MIB,
    Figures,
    Options,
    Run,
    markdown_table,
    parse_options,
    ratios,
    rounds_of,
    show,
    spread,
)
from benchmarks.key_value import ENGINES, Engine, Row, make_row, open_sealmem
from benchmarks.turns import pass_turn

ROWS, OPERATIONS, MEMORY, SKEW = 1_000_000, 300_000, 48 * MIB, 0.99
PHASES = ("warm-up", "reads", "half writes")
BATCH = 10_000
TABLES: dict[str, dict[str, Callable[[str, int], Engine]]] = {
    "peers": {name: ENGINES[name] for name in ("sealmem", "sqlite3", "lmdb", "dict")},
    "slower-peers": {name: ENGINES[name] for name in ("sealmem", "diskcache", "rocksdict", "zict")},
    "direct-io": {
        "the defaults": open_sealmem,
        "`direct_io=True`": partial(open_sealmem, direct_io=True),
    },
}


def write_keys(path: Path, rows: int, operations: int) -> None:
    """Zipf ranks over shuffled keys. They go through a file so that numpy stays out of the runs."""
    import numpy as np

    chance = np.random.default_rng(1)
    weights = np.cumsum(np.arange(1, rows + 1, dtype=float) ** -SKEW)
    ranks = np.searchsorted(weights, chance.random(operations * len(PHASES)) * weights[-1])
    chance.permutation(rows)[ranks].astype(np.int32).tofile(path)


def batches(path: Path, phase: int, operations: int) -> Iterator[list[int]]:
    with path.open("rb") as file:
        file.seek(4 * phase * operations)
        for _ in range(operations // BATCH):
            yield array("i", file.read(4 * BATCH)).tolist()


def rows_to_write(first: int) -> list[Row]:
    return [make_row(first + number) for number in range(BATCH // 2)]


def half_writes(engine: Engine, batch: list[int], new_rows: list[Row]) -> int:
    get, put, answer = engine.get, engine.put, 0
    for read, written, row in zip(batch[::2], batch[1::2], new_rows, strict=True):
        answer += get(read)["owner"]
        put(written, row)
    return answer


def measure(
    open_engine: Callable[[str, int], Engine], keys: Path, rows: int, operations: int, memory: int
) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        get, put, load = engine = open_engine(folder, memory)
        loaded = ((key, make_row(key)) for key in range(rows))
        if load:
            load(loaded)
        else:
            for key, row in loaded:
                put(key, row)
        new_rows = rows_to_write(rows)
        figures, answer = {}, 0
        pass_turn()
        for phase, name in enumerate(PHASES):
            seconds = 0.0
            for batch in batches(keys, phase, operations):
                pass_turn(every=5)
                started = time.perf_counter()
                if name == "half writes":
                    answer += half_writes(engine, batch, new_rows)
                else:
                    for key in batch:
                        answer += get(key)["owner"]
                seconds += time.perf_counter() - started
            figures[name] = seconds / operations * 1e6
        del get, put, load, engine  # which closes it: rocksdict would go on writing to the folder
    return Run(figures, answer)


def report(options: Options, name: str, results: Figures) -> None:
    ours = next(iter(results.values()))
    rows = [
        (
            engine,
            *(
                cell
                for phase in PHASES[1:]
                for cell in (spread(own[phase]), ratios(own[phase], ours[phase]))
            ),
            spread(own["peak_mib"], 0),
        )
        for engine, own in results.items()
    ]
    headers = ("", "reads, µs", "to the first", "half writes, µs", "to the first", "peak MiB")
    show(options, name, markdown_table(headers, rows))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--only", choices=TABLES, action="append", help="make just this table")
    options = parse_options(__doc__, parser)
    scale = 30 if options.quick else 1
    rows, operations = ROWS // scale, OPERATIONS // scale
    with tempfile.TemporaryDirectory() as folder:
        keys = Path(folder, "keys")
        write_keys(keys, rows, operations)
        run = partial(measure, keys=keys, rows=rows, operations=operations, memory=MEMORY // scale)
        for name in options.extra.only or TABLES:
            contestants = {label: partial(run, opener) for label, opener in TABLES[name].items()}
            results = rounds_of(contestants, options.rounds if name == "peers" else 1)
            report(options, f"store-{name}", options.with_kept(f"store-{name}", results))


if __name__ == "__main__":
    main()
