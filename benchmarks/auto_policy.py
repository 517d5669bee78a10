"""`auto` against the fixed policies. The figures are counts, so a busy machine leaves them alone.

Every online policy replays every log, which takes about ten minutes of processor time. Name parts
to run only those.
"""

import argparse
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

import sealmem
import tpcc
from benchmarks.harness import MIB, Options, markdown_table, parse_options, show, traces_folder
from sealmem.analysis import Result, Trace, generate, load_trace, read_accesses, simulate
from sealmem.policies.registry import list_policies

ONLINE = [info.name for info in list_policies() if info.online]
FIXED = [name for name in ONLINE if name != "auto"]
SHOWN = ["lru", "arcold", "arc", "lirs", "s3-fifo", "w-tinylfu"]
IN_THE_STORE = ["lru", "arcold", "s3-fifo", "auto", "auto:ghosts=0.5"]
TUNED_ON = {
    "OLTP.lis.zst": "arc",
    "P6.lis.zst": "arc",
    "cloudPhysicsIO.csv": "csv",
    "multi2.trace.gz": "lines",
}
HELD_OUT = {"gli.trace.gz": "lines", "web07.trace.xz": "int32be", "orm-busy.trace.xz": "int32be"}
LARGEST_QUICK_FILE = 200_000

Percents = Mapping[str, float]
Keys = NDArray[np.int64]


def replay(log: Trace | Keys | Path, capacities: Sequence[int]) -> dict[int, dict[str, Result]]:
    by_capacity: dict[int, dict[str, Result]] = {capacity: {} for capacity in capacities}
    for result in simulate(log, policies=ONLINE, capacities=capacities, workers=None):
        by_capacity[result.capacity][result.policy] = result
    return by_capacity


def hit_percents(
    label: str, log: Trace | Keys | Path, capacities: Sequence[int]
) -> dict[str, Percents]:
    return {
        f"{label} {capacity:,}": {name: 100 * one.hit_ratio for name, one in results.items()}
        for capacity, results in replay(log, capacities).items()
    }


def mean_of(rows: Iterable[Percents]) -> Percents:
    listed = list(rows)
    return {name: fmean(row[name] for row in listed) for name in ONLINE}


def hit_table(rows: Mapping[str, Percents]) -> str:
    """Some well-known policies, the best of all the fixed ones, and `auto`."""
    headers = ("log and capacity", *(f"`{name}`" for name in SHOWN), "best fixed", "`auto`")
    lines = []
    for label, row in rows.items():
        best = max(FIXED, key=row.__getitem__)
        shown = (f"{row[name]:.1f}" for name in SHOWN)
        lines.append((label, *shown, f"`{best}` {row[best]:.1f}", f"**{row['auto']:.1f}**"))
    return markdown_table(headers, lines)


def public_traces(options: Options) -> str:
    """Each at 2, 5 and 20% of its distinct keys, where that comes to 100 or more."""
    tuned, held = (trace_rows(options, formats) for formats in (TUNED_ON, HELD_OUT))
    every = {**tuned, **held}
    table = hit_table(
        {
            **tuned,
            "*mean, tuned on*": mean_of(tuned.values()),
            **held,
            "*mean, held out*": mean_of(held.values()),
            f"*mean of all {len(every)}*": mean_of(every.values()),
        }
    )
    hindsight = fmean(max(row[name] for name in FIXED) for row in every.values())
    return (
        f"{table}\n\nPicking the best of all {len(FIXED)} fixed policies for each row, with "
        f"hindsight, would give a mean of {hindsight:.1f}."
    )


def trace_rows(options: Options, formats: Mapping[str, str]) -> dict[str, Percents]:
    rows: dict[str, Percents] = {}
    for name, layout in formats.items():
        path = traces_folder() / name
        if not options.quick or path.stat().st_size <= LARGEST_QUICK_FILE:
            with load_trace(path, format=layout) as trace:
                sizes = (trace.distinct_keys * percent // 100 for percent in (2, 5, 20))
                rows |= hit_percents(name.split(".")[0], trace, [n for n in sizes if n >= 100])
    return rows


def short_logs(_: Options) -> str:
    """The first 5,000 accesses of each held-out trace."""
    rows: dict[str, Percents] = {}
    for name, layout in HELD_OUT.items():
        chunks = read_accesses(traces_folder() / name, format=layout)
        keys = np.concatenate([positions for positions, _ in chunks])[:5000].astype(np.int64)
        rows |= hit_percents(name.split(".")[0], keys, [100, 200])
    return hit_table({**rows, "*mean*": mean_of(rows.values())})


def tpcc_log(options: Options, folder: str, page_size: int | None = None) -> Path:
    path = Path(folder, "tpcc.csv")
    transactions, scale = (500, 0.02) if options.quick else (100_000, 1.0)
    tpcc.write_log(path, page_size=page_size, transactions=transactions, scale=scale)
    return path


def tpcc_rows(options: Options) -> str:
    capacities = [1000 * thousands for thousands in (1, 10, 50, 100, 200, 400, 600)]
    with TemporaryDirectory() as folder:
        rows = hit_percents("TPC-C", tpcc_log(options, folder), capacities)
    return hit_table({**rows, "*mean*": mean_of(rows.values())})


def changing_log(capacity: int, phase: int, seed: int = 0) -> Keys:
    """Skewed, then looping, then recency-bound: `phase` accesses each, over keys of their own."""
    dice = np.random.default_rng(seed)
    time = np.arange(phase)
    weights = np.arange(1.0, 20 * capacity + 1) ** -0.9
    skewed = dice.choice(len(weights), phase, p=weights / weights.sum())
    looping = time % (3 * capacity // 2)
    recent = time // 8 + dice.integers(0, 3 * capacity // 4, phase)
    return np.concatenate([skewed, looping + 20 * capacity, recent + 22 * capacity])


def changing(options: Options) -> str:
    rows: dict[str, Percents] = {}
    for capacity, phase in [(100, 2000), (1000, 100_000), (10_000, 500_000)][: 3 - options.quick]:
        log = changing_log(capacity, phase)
        rows |= hit_percents(f"{len(log):,} accesses,", log, [capacity])
    return hit_table(rows)


def pool_default(options: Options) -> str:
    """Device operations for each 100 requests, the mean over four sizes. The best come first."""
    with TemporaryDirectory() as folder:
        zipf = Path(folder, "zipf.csv")
        generate(zipf, requests=10_000 if options.quick else 1_000_000, writes=0.2)
        logs = {
            "CloudPhysics": traces_folder() / "cloudPhysicsIO.csv",
            "TPC-C pages": tpcc_log(options, folder, page_size=4096),
            "Zipf": zipf,
        }
        runs = [replay(log, [500, 2000, 5000, 10_000]).values() for log in logs.values()]
    costs = {
        name: [
            (
                fmean(100 * (1 - run[name].hit_ratio) for run in sizes),
                fmean(100 * run[name].write_backs / run[name].requests for run in sizes),
            )
            for sizes in runs
        ]
        for name in ONLINE
    }
    totals = {name: fmean(map(sum, costs[name])) for name in ONLINE}
    ranked = sorted(ONLINE, key=totals.__getitem__)
    rows = (
        (
            f"`{name}`",
            place,
            *(f"{misses:.1f} + {writes:.1f}" for misses, writes in costs[name]),
            f"{totals[name]:.1f}",
        )
        for place, name in enumerate(ranked, 1)
        if place <= 6 or name in ("auto", "arc", "lru")
    )
    return markdown_table(("policy", "rank", *logs, "mean of the sums"), rows)


def store_hit_percent(policy: str, memory: int, rows: int, log: Keys) -> float:
    """Load rows of 180 random bytes, then count the hits in the second half of the reads."""
    dice = np.random.default_rng(0)
    with sealmem.open(memory=memory, policy=policy) as store:
        for key in range(rows):
            store[key] = dice.bytes(180)
        hits = []
        for half in np.array_split(log, 2):
            for key in half.tolist():
                store.get(key)
            hits.append(store.stats().hits)
    return 100 * (hits[1] - hits[0]) / len(half)


def store_default(options: Options) -> str:
    """Real stores of equal bytes, where a policy's ghosts take the place of rows."""
    rows, reads = (20_000, 20_000) if options.quick else (250_000, 1_000_000)
    dice = np.random.default_rng(0)
    weights = np.arange(1.0, rows + 1) ** -0.99
    logs = {
        "Zipf 0.99": dice.choice(dice.permutation(rows), reads, p=weights / weights.sum()),
        "moving working set": np.arange(reads) // 8 + dice.integers(0, rows // 12, reads),
        "loop": np.arange(reads) % (rows // 5),
    }
    transactions, scale = (500, 0.02) if options.quick else (30_000, 1.0)
    lines = []
    for policy in IN_THE_STORE:
        run = tpcc.run(policy=policy, memory="32MiB", transactions=transactions, scale=scale)
        assert run.hit_ratio is not None
        percents = [store_hit_percent(policy, 12 * MIB, rows, log) for log in logs.values()]
        lines.append((f"`{policy}`", *(f"{one:.1f}" for one in (100 * run.hit_ratio, *percents))))
    return markdown_table(("policy", "TPC-C", *logs), lines)


PARTS: dict[str, Callable[[Options], str]] = {
    "traces": public_traces,
    "short": short_logs,
    "tpcc": tpcc_rows,
    "changing": changing,
    "pool": pool_default,
    "store": store_default,
}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--part", action="append", choices=PARTS, help="run only this; may repeat")
    options = parse_options(__doc__, parser)
    for part in options.extra.part or PARTS:
        show(options, f"auto-{part}", PARTS[part](options))


if __name__ == "__main__":
    main()
