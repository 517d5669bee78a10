"""The simulator beside libCacheSim, its CSV reader beside the csv module, and its memory."""

import argparse
import csv
import os
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import (
    Options,
    Run,
    in_turns,
    markdown_table,
    parse_options,
    show,
    traces_folder,
)
from sealmem.analysis import load_trace, read_accesses, simulate

PEER_CLASSES = {"lru": "LRU", "arc": "ARC", "2q": "TwoQ", "lirs": "LIRS", "s3-fifo": "S3FIFO"}
P6_CAPACITIES = (15_475, 38_688, 154_754)  # 2, 5 and 20% of its keys
P6_PART = 4_000_000
OLTP_CAPACITY = 5000
RECORD = np.dtype([("time", "<u4"), ("key", "<u8"), ("size", "<u4"), ("next", "<i8")])
# The two have details of their own in LIRS and S3-FIFO; the others must agree.
TOLERANCES = {"lru": 1e-9, "arc": 0.001, "2q": 0.001}
LOOSE_TOLERANCE = 0.05


def ours(path: Path, policies: Sequence[str], capacities: Sequence[int]) -> Run:
    started = time.perf_counter()
    results = simulate(path, policies=policies, capacities=capacities)
    figures = {"seconds": time.perf_counter() - started}
    for result in results:
        figures[result.policy] = figures.get(result.policy, 0) + result.seconds
        figures[f"{result.policy} at {result.capacity}"] = result.hit_ratio
    figures["reading"] = figures["seconds"] - sum(result.seconds for result in results)
    return Run(figures)


def peer(path: Path, policies: Sequence[str], capacities: Sequence[int], tuned: bool) -> Run:
    """Its default table has 2**24 buckets. One fitted to the cache is much faster."""
    import libcachesim

    figures = dict.fromkeys(policies, 0.0)
    for policy in policies:
        for capacity in capacities:
            started = time.perf_counter()
            settings = libcachesim.ReaderInitParam(ignore_obj_size=True)
            kind = libcachesim.TraceType.ORACLE_GENERAL_TRACE
            reader = libcachesim.TraceReader(str(path), kind, settings)
            table = {"hashpower": capacity.bit_length() + 2} if tuned else {}
            cache = getattr(libcachesim, PEER_CLASSES[policy])(capacity, **table)
            figures[f"{policy} at {capacity}"] = 1 - cache.process_trace(reader)[0]
            figures[policy] += time.perf_counter() - started
    return Run({**figures, "seconds": sum(figures[policy] for policy in policies)})


def as_oracle_general(source: Path, folder: Path, limit: int | None) -> Path:
    """Without next-access times, which none of the policies here reads."""
    keys = np.concatenate([positions for positions, _ in read_accesses(source)])[:limit]
    records = np.zeros(len(keys), RECORD)
    records["key"], records["size"], records["next"] = keys, 1, -1
    records.tofile(path := folder / f"{source.name}.oracleGeneral.bin")
    return path


def check_agreement(mine: dict[str, float], theirs: dict[str, float]) -> None:
    for run in mine.keys() & theirs.keys():
        policy, at, _ = run.partition(" at ")
        if at and abs(mine[run] - theirs[run]) > TOLERANCES.get(policy, LOOSE_TOLERANCE):
            sys.exit(f"The hit ratios of {run} differ: {mine[run]} and {theirs[run]}")


def replay_oltp(options: Options, folder: Path) -> None:
    path = as_oracle_general(traces_folder() / "OLTP.lis.zst", folder, None)
    default, tuned = "libcachesim LRU, default", "libcachesim LRU, fitted table"
    contestants: dict[str, Callable[[], Run]] = {
        default: partial(peer, path, ["lru"], [OLTP_CAPACITY], tuned=False),
        tuned: partial(peer, path, ["lru"], [OLTP_CAPACITY], tuned=True),
    }
    for policy in ("lru", "2qcold", "arcold"):
        contestants[f"sealmem {policy}"] = partial(ours, path, [policy], [OLTP_CAPACITY])
    medians = in_turns(contestants, options.rounds)
    for name in (default, tuned):
        check_agreement(medians["sealmem lru"], medians[name])
    rows = [
        (
            name,
            f"{1000 * own['seconds']:.0f}",
            *(f"{medians[other]['seconds'] / own['seconds']:.1f}x" for other in (default, tuned)),
            f"{own['peak_mib']:.0f}",
        )
        for name, own in medians.items()
    ]
    headers = ("OLTP", "ms", "speed against default", "against fitted", "peak MiB")
    show(options, "simulator-oltp", markdown_table(headers, rows))


def sweep_p6(options: Options, folder: Path) -> None:
    limit = 200_000 if options.quick else None if options.extra.whole else P6_PART
    path = as_oracle_general(traces_folder() / "P6.lis.zst", folder, limit)
    policies = list(PEER_CLASSES)
    contestants: dict[str, Callable[[], Run]] = {
        "sealmem": partial(ours, path, policies, P6_CAPACITIES),
        "libcachesim": partial(peer, path, policies, P6_CAPACITIES, tuned=True),
    }
    # One round: it is fifteen long runs already.
    mine, theirs = in_turns(contestants, rounds=1).values()
    check_agreement(mine, theirs)
    times = {policy: (mine[policy] + mine["reading"], theirs[policy]) for policy in policies}
    times["all five"] = mine["seconds"], theirs["seconds"]
    rows = [(name, f"{a:.2f}", f"{b:.2f}", f"{b / a:.1f}x") for name, (a, b) in times.items()]
    rows.append(("peak MiB", f"{mine['peak_mib']:.0f}", f"{theirs['peak_mib']:.0f}", ""))
    part = f"first {limit:,} accesses" if limit else "whole"
    headers = (f"P6, {part}", "sealmem, s", "libcachesim, fitted table, s", "speed")
    show(options, "simulator-p6", markdown_table(headers, rows))


def write_text_log(path: Path, rows: int, repeats: int) -> Path:
    """Skewed accesses to at most 100,000 text keys, so many times over."""
    keys = np.random.default_rng(0).zipf(1.1, rows) % 100_000
    block = "".join(f"{'rrw'[key % 3]},users,user:{key}\n" for key in keys.tolist())
    with path.open("w") as file:
        file.write("op,table,key\n")
        file.writelines([block] * repeats)
    return path


def iterate_csv(path: Path) -> Run:
    started = time.perf_counter()
    with path.open(newline="") as file:
        rows = csv.reader(file)
        for _ in rows:
            pass
    return Run({"seconds": time.perf_counter() - started}, rows.line_num - 1)


def load_csv(path: Path) -> Run:
    started = time.perf_counter()
    with load_trace(path) as trace:
        return Run({"seconds": time.perf_counter() - started}, trace.requests)


def read_and_grow(options: Options, folder: Path) -> None:
    length = 40_000 if options.quick else 800_000
    short = write_text_log(folder / "short.csv", length, 1)
    logs = {
        "CloudPhysics": traces_folder() / "cloudPhysicsIO.csv",
        f"{length:,} rows, text keys": short,
    }
    rows = []
    for name, path in logs.items():
        contestants = {"sealmem": partial(load_csv, path), "csv": partial(iterate_csv, path)}
        mine, theirs = (own["seconds"] for own in in_turns(contestants, options.rounds).values())
        rows.append((name, f"{1000 * mine:.0f}", f"{1000 * theirs:.0f}", f"{mine / theirs:.2f}x"))
    headers = ("CSV log", "`load_trace`, ms", "`csv.reader`, ms", "time taken")
    show(options, "simulator-csv", markdown_table(headers, rows))

    lengths = {length: short, 10 * length: write_text_log(folder / "long.csv", length, 10)}
    policies = ["lru", "arcold", "belady"]
    runs = {f"{n:,}": partial(ours, path, policies, [5000]) for n, path in lengths.items()}
    peaks = [(name, f"{own['peak_mib']:.1f}") for name, own in in_turns(runs, 1).items()]
    show(
        options, "simulator-memory", markdown_table(("rows over the same keys", "peak MiB"), peaks)
    )


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--whole", action="store_true", help="all of P6, which takes minutes")
    options = parse_options(__doc__, parser)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        for part in (replay_oltp, read_and_grow, sweep_p6):
            part(options, Path(folder))


if __name__ == "__main__":
    main()
