"""What the experiments on page policies share: their logs, their timed runs and their plots."""

import argparse
import statistics
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import sealmem
import tpcc
from benchmarks.harness import ROOT, Options, parse_options
from sealmem.analysis import Result, Trace

WAREHOUSES = 4
Grid = dict[str, list[Result]]  # for each policy, its results by growing capacity
Curves = Mapping[str, Sequence[float]]


def parse_experiment_options(description: str | None) -> Options:
    parser = argparse.ArgumentParser()
    parser.add_argument("--timed", action="store_true", help="measure time, with direct I/O")
    return parse_options(description, parser)


def generated(**settings: Any) -> Trace:
    with tempfile.TemporaryDirectory() as folder:
        sealmem.generate(Path(folder, "log.csv"), **settings)
        return sealmem.load_trace(Path(folder, "log.csv"))


def tpcc_pages(options: Options, page_size: int, transactions: int, mix: str = "standard") -> Trace:
    """The page accesses of this project's TPC-C."""
    with tempfile.TemporaryDirectory() as folder:
        tpcc.write_log(
            path := Path(folder, "log.csv"),
            page_size=page_size,
            warehouses=WAREHOUSES,
            transactions=transactions // 20 if options.quick else transactions,
            scale=0.05 if options.quick else 1,
            mix=mix,
        )
        return sealmem.load_trace(path)


def grid(trace: Trace, policies: Sequence[str], capacities: Sequence[int | str]) -> Grid:
    results = sealmem.simulate(trace, policies=policies, capacities=capacities, workers=None)
    return {policy: [one for one in results if one.policy == policy] for policy in policies}


def timed(
    options: Options, trace: Trace, policies: Sequence[str], frames: int | str, page_size: int
) -> dict[str, dict[str, float]]:
    """Each policy's median figures. The policies take turns on one file, with direct I/O."""
    runs: dict[str, list[dict[str, Any]]] = {policy: [] for policy in policies}
    for _ in range(options.rounds):
        for result in sealmem.replay(
            trace, policies=policies, frames=frames, page_size=page_size, direct_io=True
        ):
            figures = asdict(result) | {"total": result.seconds + result.flush_seconds}
            del figures["policy"]
            runs[result.policy].append(figures)
    return {
        policy: {name: statistics.median(run[name] for run in own) for name in own[0]}
        for policy, own in runs.items()
    }


def describe(trace: Trace) -> tuple[str, str, str]:
    share = trace.writes / trace.requests
    return f"{trace.requests:,}", f"{share:.1%}", f"{trace.distinct_keys:,}"


def change(value: float, base: float) -> str:
    return f"{value / base - 1:+.1%}" if base else "none to compare"


def curves(results: Grid, measure: Callable[[Result], float]) -> Curves:
    return {policy: [measure(result) for result in own] for policy, own in results.items()}


def plot(
    options: Options,
    name: str,
    x_label: str,
    ticks: Sequence[str],
    rows: Mapping[str, Mapping[str, Curves]],
) -> None:
    """With --publish, draw a row of panels for each measure, and a column for each log."""
    if not options.publish:
        return
    columns = len(next(iter(rows.values())))
    figure = Figure(figsize=(max(3.1 * columns, 8), 0.6 + 2.7 * len(rows)), layout="constrained")
    panels = figure.subplots(len(rows), columns, squeeze=False, sharex=True)
    for row, (measure, by_log) in zip(panels, rows.items(), strict=True):
        row[0].set_ylabel(measure)
        for panel, top, (log, by_policy) in zip(row, panels[0], by_log.items(), strict=True):
            top.set_title(log, loc="left", fontsize=10)
            for (policy, values), marker in zip(by_policy.items(), "os^vDPX*h", strict=False):
                panel.plot(ticks, values, marker=marker, ms=4, lw=1.2, label=policy)
            panel.grid(color="#e3e6ea")
            panel.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(x_label, fontsize=10)
    figure.legend(handles=panels[0][0].lines, loc="outside right center", frameon=False)
    figure.savefig(ROOT / "docs" / "images" / f"{name}.png", dpi=80)
