"""The 2QCold and ARCold experiment: `sealmem tpcc --sweep`, repeated, and two variations on it."""

import argparse
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import sealmem
import tpcc
from benchmarks.harness import ROOT, Options, markdown_table, parse_options, show
from tpcc.experiment import POLICIES, TRANSACTIONS
from tpcc.progress_bar import showing_progress
from tpcc.report import figures, wording
from tpcc.report.grid import Grid

Claims = Mapping[str, Mapping[str, str]]


def with_updates_merged(caps: Sequence[int], scale: float, transactions: int) -> Grid:
    """Hit ratios from an empty start, where a read and the update after it are one access."""
    with TemporaryDirectory() as folder:
        log, merged = Path(folder, "log.csv"), Path(folder, "merged.csv")
        tpcc.write_log(log, scale=scale, transactions=transactions)
        with log.open() as lines, merged.open("w") as kept:
            previous = ""
            for line in lines:
                if line[0] != "w" or line[1:] != previous:
                    kept.write(line)
                previous = line[1:]
        results = sealmem.simulate(merged, policies=POLICIES, capacities=caps)
    return {
        policy: {one.capacity: one.hit_ratio for one in results if one.policy == policy}
        for policy in POLICIES
    }


def show_claims(options: Options, name: str, claims: Claims) -> None:
    rows = ((label, cells["2qcold"], cells["arcold"]) for label, cells in claims.items())
    show(options, name, markdown_table(("", "2qcold", "arcold"), rows))


def show_ratios(options: Options, name: str, grid: Grid) -> None:
    rows = ((f"{k:,}", *(f"{100 * one[k]:.1f}" for one in grid.values())) for k in grid["lru"])
    show(options, name, markdown_table(("K", *grid), rows))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, default=2, help="repeats, each with its own seed")
    parser.add_argument("--offline", action="store_true", help="leave out the live stores")
    options = parse_options(__doc__, parser)
    scale, transactions = (0.02, 500) if options.quick else (1, TRANSACTIONS)
    online = not options.extra.offline
    with showing_progress("sweep") as progress:
        sweep = partial(tpcc.sweep, scale=scale, transactions=transactions, progress=progress)
        results = sweep(repeats=1 if options.quick else options.extra.seeds, online=online)
        evicting = sweep(overflow="disk", offline=False) if online else []
    if failures := wording.failures(results + evicting):
        raise SystemExit("\n".join(failures))
    merged = with_updates_merged(figures.caps_of(results), scale, 5 * transactions)

    hits, times = figures.claims(results)
    for claims, more in zip((hits, times), figures.claims(evicting), strict=True):
        if more:
            claims["against lru, with real eviction"] = more["against lru, online"]
    for rival in ("lru", "forward"):
        label = f"against {rival}, a read and its update as one"
        hits[label] = figures.differences(merged, merged, rival)
    show_claims(options, "hot-cold-hits", hits)
    show_claims(options, "hot-cold-times", times)
    ghosts = figures.ghost_hit_ratios(results)[-1].grid
    ratios = figures.hit_ratios(results)[-1].grid
    show_ratios(options, "hot-cold-by-k", ratios | {f"{p} + ghosts": ghosts[p] for p in ghosts})
    show_ratios(options, "hot-cold-merged", merged)
    if options.publish:
        tpcc.write_plot(ROOT / "docs" / "images" / "hot-cold.png", results)


if __name__ == "__main__":
    main()
