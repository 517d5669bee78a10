"""TPC-C on sealmem beside SQLite: throughput, load time and memory, as the budget shrinks."""

import contextlib
import io
from collections.abc import Mapping
from functools import partial
from time import perf_counter

import sealmem
from benchmarks.harness import (
    MIB,
    Options,
    Run,
    in_own_process,
    in_turns,
    markdown_table,
    parse_options,
    show,
)
from tpcc.budget import roomy_budget
from tpcc.driver import drive
from tpcc.engines.base import Engine
from tpcc.engines.sqlite import open_sqlite
from tpcc.engines.store import StoreEngine
from tpcc.loader import load
from tpcc.workload import Workload

Figures = Mapping[str, Mapping[str, float]]

MULTIPLES = (2, 4, 6, 8, 16)


def measure(engine: Engine, workload: Workload, load_seconds: float) -> Run:
    measured = drive(engine, workload)
    figures = {"txn_per_s": measured.txn_per_s, "p99_ms": measured.p99_ms}
    return Run(figures | {"load_seconds": load_seconds}, answer=measured.checksum.hex())


def on_sqlite(workload: Workload, cache: int | None) -> Run:
    with open_sqlite(cache) as engine:
        return measure(engine, workload, load(engine, workload))


def on_store(workload: Workload, memory: int, direct_io: bool = False) -> Run:
    with sealmem.open(memory=memory, policy="arcold", direct_io=direct_io, hash_seed=0) as store:
        engine = StoreEngine(store)
        load_seconds = load(engine, workload)
        loaded_bytes = store.stats().memory_bytes
        run = measure(engine, workload, load_seconds)
        own = {"loaded_bytes": loaded_bytes, "hit_ratio": engine.figures()["hit_ratio"]}
    return Run({**run.figures, **own}, run.answer)


def on_store_if_it_fits(workload: Workload, memory: int, direct_io: bool) -> Run:
    try:
        return on_store(workload, memory, direct_io)
    except sealmem.MemoryBudgetError:
        return Run({})


def whole_command(arguments: list[str]) -> Run:
    """It exits, and so fails the benchmark, if one of its checks does."""
    from tpcc.cli import command  # Here, so that no other contestant carries click and rich.

    start = perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        command.main(arguments, standalone_mode=False)
    return Run({"seconds": perf_counter() - start})


def beside_sqlite(figures: Figures, budget: str) -> str:
    rows = []
    for setting in ("all in memory", budget):
        baseline = figures[f"SQLite, {setting}"]["txn_per_s"]
        rows += [
            (
                name,
                f"{one['txn_per_s']:,.0f}",
                f"{one['txn_per_s'] / baseline:.2f}x",
                f"{one['p99_ms']:.2f}",
                f"{one['load_seconds']:.1f}",
                f"{one['peak_mib']:.0f}",
            )
            for name, one in figures.items()
            if name.endswith(setting)
        ]
    return markdown_table(("run", "txn/s", "to SQLite", "p99 ms", "load s", "peak MiB"), rows)


def compare_engines(options: Options, workload: Workload, mib: int) -> Mapping[str, float]:
    """Returns the store's figures with every row in memory."""
    roomy = roomy_budget(workload)
    contestants = {
        "sealmem, all in memory": partial(on_store, workload, roomy),
        "SQLite, all in memory": partial(on_sqlite, workload, roomy),
        "SQLite with no file, all in memory": partial(on_sqlite, workload, None),
        f"sealmem, {mib} MiB": partial(on_store, workload, mib * MIB),
        f"SQLite, {mib} MiB": partial(on_sqlite, workload, mib * MIB),
    }
    figures = in_turns(contestants, options.rounds)
    show(options, "tpcc", beside_sqlite(figures, f"{mib} MiB"))
    return figures["sealmem, all in memory"]


def shrink_the_budget(options: Options, workload: Workload, in_memory: Mapping[str, float]) -> None:
    size = int(in_memory["loaded_bytes"])
    settings = {f"{multiple}x": (size // multiple, False) for multiple in MULTIPLES}
    settings["4x, direct I/O"] = size // 4, True
    contestants = {
        name: partial(on_store_if_it_fits, workload, *setting) for name, setting in settings.items()
    }
    rows = []
    for name, one in in_turns(contestants, options.rounds).items():
        cells = ["the indexes do not fit", "", "", ""]
        if "txn_per_s" in one:
            share = one["txn_per_s"] / in_memory["txn_per_s"]
            speed = [f"{one['txn_per_s']:,.0f}", f"{share:.0%}"]
            cells = [*speed, f"{one['hit_ratio']:.1%}", f"{one['peak_mib']:.0f}"]
        rows.append((name, f"{settings[name][0] / MIB:.1f}", *cells))
    headers = ("data to budget", "budget MiB", "txn/s", "of all in memory", "hit ratio", "peak MiB")
    show(options, "tpcc-budgets", markdown_table(headers, rows))


def main(options: Options) -> None:
    scale, transactions, mib = (0.15, 500, 5) if options.quick else (1, 20_000, 32)
    workload = Workload.of(1, scale, transactions, "standard", seed=0)
    in_memory = compare_engines(options, workload, mib)
    shrink_the_budget(options, workload, in_memory)

    smaller = ["--scale=0.02", "--transactions=500"] if options.quick else []
    whole = in_own_process(partial(whole_command, [f"--memory={mib}MiB", *smaller])).figures
    row = f"{whole['seconds']:.0f}", f"{whole['peak_mib']:.0f}"
    show(options, "tpcc-command", markdown_table(("seconds", "peak MiB"), [row]))


if __name__ == "__main__":
    main(parse_options(__doc__))
