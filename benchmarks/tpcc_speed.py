"""TPC-C on sealmem beside the SQLite that promises as much: throughput, load time and memory."""

import argparse
import contextlib
import io
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from tempfile import TemporaryDirectory
from time import perf_counter

import sealmem
from benchmarks.harness import (
    MIB,
    Options,
    Run,
    in_own_process,
    markdown_table,
    parse_options,
    peak_mib,
    ratios,
    rounds_of,
    show,
    spread,
)
from benchmarks.turns import pass_turn
from tpcc.budget import roomy_budget
from tpcc.checks import violations
from tpcc.driver import drive
from tpcc.engines.base import Engine
from tpcc.engines.sqlite import open_sqlite
from tpcc.engines.store import StoreEngine
from tpcc.loader import load
from tpcc.workload import Workload


@dataclass(frozen=True)
class Case:
    """A store and its rivals. `mib` is its budget and their cache; None has room for every row."""

    mib: int | None
    rivals: tuple[str, ...]
    has_path: bool = False
    warehouses: int = 1
    direct_io: bool = False

    def __str__(self) -> str:
        parts = [
            *[f"{self.warehouses} warehouses"] * (self.warehouses > 1),
            "a path" if self.has_path else "no path",
            f"{self.mib} MiB" if self.mib else "all in memory",
            *["direct I/O"] * self.direct_io,
        ]
        return ", ".join(parts)


ON_A_FILE = ("sqlite", "sqlite-wal")
CASES = {
    "memory": Case(None, ("sqlite-memory",)),
    "32": Case(32, ("sqlite",)),
    "7": Case(7, ("sqlite",)),
    "path-memory": Case(None, ON_A_FILE, has_path=True),
    "path-32": Case(32, ON_A_FILE, has_path=True),
    "path-7": Case(7, ON_A_FILE, has_path=True),
    "8-warehouses": Case(14, ("sqlite",), warehouses=8),
    "direct-io": Case(32, (), direct_io=True),
}
COMMAND = "command"
HEADERS = (
    *("case", "engine", "txn/s", "sealmem's lead", "p99 ms", "load s", "hit ratio"),
    *("growth MiB", "bound MiB"),
)


def measure(engine: Engine, workload: Workload, peak_before: float) -> Run:
    """Memory is read before the checks, whose sums grow with the database."""
    load_seconds = load(engine, workload)
    pass_turn()
    driver = drive(engine, workload, lambda stage, done: pass_turn(every=2))
    pass_turn()
    growth, measured = peak_mib() - peak_before, driver.measured
    figures = {
        "growth_mib": growth,
        "txn_per_s": measured.per_second(measured.transactions),
        "p99_ms": measured.overall().p99_ms,
        "load_seconds": load_seconds,
    }
    if isinstance(engine, StoreEngine):
        counts = engine.figures()
        figures["hit_ratio"] = counts["hits"] / counts["accesses"]
    if found := violations(engine):
        raise RuntimeError(f"the database is inconsistent: {'; '.join(found.values())}")
    driver.checksum.add_rows(engine)
    return Run(figures, answer=driver.checksum.hex())


def on_sqlite(name: str, workload: Workload, budget: int) -> Run:
    before, cache = peak_mib(), None if name == "sqlite-memory" else budget
    with open_sqlite(cache, wal=name == "sqlite-wal") as engine:
        return measure(engine, workload, before)


def on_store(case: Case, workload: Workload, budget: int) -> Run:
    before = peak_mib()
    with (
        TemporaryDirectory(prefix="tpcc-") as folder,
        sealmem.open(
            folder if case.has_path else None,
            memory=budget,
            policy="arcold",
            direct_io=case.direct_io,
            hash_seed=0,
        ) as store,
    ):
        return measure(StoreEngine(store), workload, before)


def run_case(options: Options, case: Case) -> list[tuple[str, ...]]:
    scale, transactions = (0.05, 500) if options.quick else (1, 20_000)
    workload = Workload.of(case.warehouses, scale, transactions, "standard", seed=0)
    budget = case.mib * MIB if case.mib else roomy_budget(workload)
    contestants: dict[str, Callable[[], Run]] = {
        "sealmem": partial(on_store, case, workload, budget),
        **{name: partial(on_sqlite, name, workload, budget) for name in case.rivals},
    }
    figures = options.with_kept(f"tpcc, {case}", rounds_of(contestants, options.rounds))
    ours = figures["sealmem"]
    return [
        (
            str(case) if one is ours else "",
            name,
            spread(one["txn_per_s"], 0),
            "" if one is ours else ratios(ours["txn_per_s"], one["txn_per_s"]),
            spread(one["p99_ms"]),
            spread(one["load_seconds"], 1),
            f"{one['hit_ratio'][0]:.1%}" if one is ours else "",
            f"{max(one['growth_mib']):.1f}",
            f"{1.1 * budget / MIB + 8:.1f}" if one is ours else "",
        )
        for name, one in figures.items()
    ]


def whole_command(arguments: list[str]) -> Run:
    """It exits, and so fails the benchmark, if one of its checks does."""
    from tpcc.cli import command  # Here, so that no other contestant carries click and rich.

    start = perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        command.main(arguments, standalone_mode=False)
    return Run({"seconds": perf_counter() - start})


def main() -> None:
    every = [*CASES, COMMAND]
    parser = argparse.ArgumentParser()
    parser.add_argument("--case", nargs="+", choices=every, default=every, help="by default, all")
    options = parse_options(__doc__, parser)
    cases = [case for name, case in CASES.items() if name in options.extra.case]
    if options.publish and 0 < len(cases) < len(CASES):
        parser.error("the published table needs every case")
    rows = []
    for case in cases:
        print(f"{case}:", file=sys.stderr)
        rows += run_case(options, case)
    if rows:
        show(options, "tpcc", markdown_table(HEADERS, rows))
    if COMMAND in options.extra.case:
        smaller = ["--scale=0.02", "--transactions=500"] if options.quick else []
        whole = in_own_process(partial(whole_command, smaller)).figures
        row = f"{whole['seconds']:.0f}", f"{whole['peak_mib']:.0f}"
        show(options, "tpcc-command", markdown_table(("seconds", "peak MiB"), [row]))


if __name__ == "__main__":
    main()
