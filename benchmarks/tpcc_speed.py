"""TPC-C on sealmem beside SQLite: throughput, load time and memory, as the budget shrinks."""

import contextlib
import io
import json
from collections.abc import Callable, Mapping
from functools import partial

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
from tpcc.cli import command
from tpcc.engines.store import StoreEngine
from tpcc.loader import load
from tpcc.workload import Workload

Figures = Mapping[str, Mapping[str, float]]

MULTIPLES = (2, 4, 8, 16)
TIMES = ("txn_per_s", "p99_ms", "load_seconds")


def run_command(workload: Workload, *flags: str) -> Run:
    """The whole command, so that the peak memory is what a user would see."""
    arguments = [f"--scale={workload.size.scale}", f"--transactions={workload.transactions}"]
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
        command.main([*arguments, *flags, "--json"], standalone_mode=False)
    (result,) = json.loads(printed.getvalue())
    figures = {name: result[name] for name in (*TIMES, "hit_ratio") if result[name] is not None}
    return Run(figures, answer=result["checksum"])


def loaded_size(workload: Workload) -> Run:
    with sealmem.open(memory=roomy_budget(workload)) as store:
        load(StoreEngine(store), workload)
        return Run({"bytes": store.stats().memory_bytes})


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


def as_the_budget_shrinks(figures: Figures, budgets: Mapping[str, int], in_memory: float) -> str:
    return markdown_table(
        ("data to budget", "budget MiB", "txn/s", "of all in memory", "hit ratio", "peak MiB"),
        (
            (
                name,
                f"{budgets[name] / MIB:.1f}",
                f"{one['txn_per_s']:,.0f}",
                f"{one['txn_per_s'] / in_memory:.0%}",
                f"{one['hit_ratio']:.1%}",
                f"{one['peak_mib']:.0f}",
            )
            for name, one in figures.items()
        ),
    )


def main(options: Options) -> None:
    scale, transactions, mib = (0.05, 500, 4) if options.quick else (1, 15_000, 32)
    workload = Workload.of(1, scale, transactions, "standard", seed=0)
    on_store = partial(run_command, workload, "--policy=arcold")
    on_sqlite = partial(run_command, workload, "--engine=sqlite")
    roomy, tight = f"--memory={roomy_budget(workload)}", f"--memory={mib}MiB"

    contestants: dict[str, Callable[[], Run]] = {
        "sealmem, all in memory": partial(on_store, roomy),
        "SQLite, all in memory": partial(on_sqlite, roomy),
        "SQLite with no file, all in memory": partial(on_sqlite, "--engine=sqlite-memory"),
        f"sealmem, {mib} MiB": partial(on_store, tight),
        f"SQLite, {mib} MiB": partial(on_sqlite, tight),
    }
    figures = in_turns(contestants, options.rounds)
    show(options, "tpcc", beside_sqlite(figures, f"{mib} MiB"))

    size = int(in_own_process(partial(loaded_size, workload)).figures["bytes"])
    budgets = {f"{multiple}x": size // multiple for multiple in MULTIPLES}
    contestants = {name: partial(on_store, f"--memory={budgets[name]}") for name in budgets}
    contestants["4x, direct I/O"] = partial(contestants["4x"], "--direct-io")
    budgets["4x, direct I/O"] = budgets["4x"]
    in_memory = figures["sealmem, all in memory"]["txn_per_s"]
    shrinking = in_turns(contestants, rounds=1)
    show(options, "tpcc-budgets", as_the_budget_shrinks(shrinking, budgets, in_memory))


if __name__ == "__main__":
    main(parse_options(__doc__))
