"""The 2QCold and ARCold experiment: telling hot rows from cold on TPC-C, online and offline."""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from time import perf_counter

import sealmem
import tpcc
from benchmarks.harness import Options, markdown_table, parse_options, show
from benchmarks.ssd import plot
from sealmem.analysis import classify, load_trace, simulate
from tpcc.budget import roomy_budget
from tpcc.driver import Measurement
from tpcc.engines.store import StoreEngine
from tpcc.generator import Batch, generate
from tpcc.loader import insert_all
from tpcc.workload import Call, Workload

CAPS = (1_000, 10_000, 50_000, 100_000, 200_000, 400_000, 600_000)
STUDIED = ("2qcold", "arcold")
ONLINE = ("lru", *STUDIED)
OFFLINE = (*ONLINE, "forward", "belady")
GHOSTS = " + ghosts"


@dataclass(frozen=True)
class Plan:
    scale: float
    online_transactions: int
    offline_transactions: int
    seeds: int

    @property
    def caps(self) -> list[int]:
        return [round(cap * self.scale) for cap in CAPS]


class Curves:
    """One figure, such as the hit ratio, for each policy at each K, averaged over the seeds."""

    def __init__(self) -> None:
        self._runs: dict[str, dict[int, list[float]]] = {}

    def add(self, policy: str, cap: int, figure: float) -> None:
        self._runs.setdefault(policy, {}).setdefault(cap, []).append(figure)

    def absorb(self, other: "Curves") -> None:
        for policy, by_cap in other._runs.items():
            for cap, figures in by_cap.items():
                self.add(policy, cap, fmean(figures))

    def add_hits(self, policy: str, cap: int, hits: int, ghost_hits: int, accesses: int) -> None:
        self.add(policy, cap, hits / accesses)
        if policy in STUDIED:
            self.add(policy + GHOSTS, cap, (hits + ghost_hits) / accesses)

    def names(self) -> list[str]:
        order = (*ONLINE, *(policy + GHOSTS for policy in STUDIED), *OFFLINE)
        return sorted(self._runs, key=order.index)

    def percentages(self) -> dict[str, list[float]]:
        return {name: [100 * ratio for ratio in self[name]] for name in self.names()}

    def __getitem__(self, policy: str) -> list[float]:
        return [fmean(runs) for runs in self._runs[policy].values()]

    def against(self, policy: str, rival: str) -> str:
        """The relative difference of the means over all K, and the range of those at each K."""
        ours, theirs = self[policy], self[rival]
        each = [one / other - 1 for one, other in zip(ours, theirs, strict=True)]
        return f"{sum(ours) / sum(theirs) - 1:+.1%} ({min(each):+.0%} to {max(each):+.0%})"


class Findings:
    def __init__(self) -> None:
        self.hits: dict[str, Curves] = defaultdict(Curves)
        self.times: dict[str, Curves] = defaultdict(Curves)

    def absorb(self, other: "Findings") -> None:
        for ours, theirs in ((self.hits, other.hits), (self.times, other.times)):
            for setting, curves in theirs.items():
                ours[setting].absorb(curves)


def run_online(plan: Plan, seed: int, overflow: str) -> Findings:
    findings = Findings()
    workload = Workload.of(1, plan.scale, plan.online_transactions, "standard", seed)
    rows, calls = list(generate(workload.size, seed)), list(workload.batches())
    checksums = set()
    for cap in plan.caps:
        print(f"seed {seed}: online, overflow {overflow}, K = {cap:,}", file=sys.stderr)
        checksums |= _side_by_side(workload, rows, calls, overflow, cap, findings)
    if len(checksums) > 1:
        sys.exit(f"The runs' results differ: {checksums}")
    return findings


def _side_by_side(
    workload: Workload,
    rows: Sequence[Batch],
    calls: Sequence[list[Call]],
    overflow: str,
    cap: int,
    findings: Findings,
) -> set[str]:
    """A store for each policy. They take each batch in turn, so that noise falls on all alike."""
    runs = []
    with ExitStack() as stack:
        for policy in ONLINE:
            store = sealmem.open(
                memory=roomy_budget(workload),
                policy=policy,
                overflow=overflow,
                hot_rows=cap,
                hash_seed=workload.seed,
            )
            engine = StoreEngine(stack.enter_context(store))
            insert_all(engine, rows)
            runs.append((policy, engine, Measurement()))
        for batch in calls:
            runs.append(runs.pop(0))
            for _, engine, measurement in runs:
                measurement.run(engine, batch)
        for policy, engine, measurement in runs:
            figures = engine.figures()
            counts = figures["hits"], figures["ghost_hits"], figures["accesses"]
            findings.hits[overflow].add_hits(policy, cap, *counts)
            findings.times[overflow].add(policy, cap, measurement.seconds)
    return {measurement.checksum.hex() for _, _, measurement in runs}


def run_offline(plan: Plan, seed: int) -> Findings:
    findings = Findings()
    print(f"seed {seed}: offline", file=sys.stderr)
    with TemporaryDirectory() as folder:
        log, merged = Path(folder, "log.csv"), Path(folder, "merged.csv")
        tpcc.write_log(log, scale=plan.scale, transactions=plan.offline_transactions, seed=seed)
        _merge_updates(log, merged)
        with load_trace(log) as trace:
            for name, source in (("log", trace), ("merged", merged)):
                for one in simulate(source, policies=OFFLINE, capacities=plan.caps):
                    counts = one.hits, one.ghost_hits, one.requests
                    findings.hits[name].add_hits(one.policy, one.capacity, *counts)
            # Naming the hot rows takes Forward one ranking, at the end of the log.
            once = {"forward": f"forward:period={trace.requests}"}
            for cap in plan.caps:
                for policy in (*STUDIED, "forward"):
                    start = perf_counter()
                    classify(trace, policy=once.get(policy, policy), hot=cap)
                    findings.times["log"].add(policy, cap, perf_counter() - start)
    return findings


def _merge_updates(log: Path, merged: Path) -> None:
    """Drop each write that directly follows an access to the same row."""
    with log.open() as lines, merged.open("w") as kept:
        previous = ""
        for line in lines:
            if line[0] != "w" or line[1:] != previous:
                kept.write(line)
            previous = line[1:]


def hit_table(curves: Curves, caps: Sequence[int]) -> str:
    columns = [[f"{percent:.1f}" for percent in curve] for curve in curves.percentages().values()]
    rows = zip((f"{cap:,}" for cap in caps), *columns, strict=True)
    return markdown_table(("K", *curves.names()), rows)


def claims_table(rows: Iterable[tuple[str, Curves, str, str]]) -> str:
    """Each row is a label, the curves, the rival, and what follows the studied policies' names."""
    return markdown_table(
        ("", *STUDIED),
        (
            (label, *(curves.against(policy + suffix, rival) for policy in STUDIED))
            for label, curves, rival, suffix in rows
            if curves.names()
        ),
    )


def report(options: Options, plan: Plan, findings: Findings) -> None:
    hits, times = findings.hits, findings.times
    hit_claims = [
        ("against LRU, online", hits["none"], "lru", ""),
        ("the same, with real eviction (one seed)", hits["disk"], "lru", ""),
        ("the same, ghost hits added", hits["none"], "lru", GHOSTS),
        ("against LRU, offline", hits["log"], "lru", ""),
        ("the same, a read and its update as one", hits["merged"], "lru", ""),
        ("the same, ghost hits added too", hits["merged"], "lru", GHOSTS),
        ("against Forward, offline", hits["log"], "forward", ""),
        ("the same, a read and its update as one", hits["merged"], "forward", ""),
    ]
    time_claims = [
        ("a transaction against LRU, online", times["none"], "lru", ""),
        ("the same, with real eviction (one seed)", times["disk"], "lru", ""),
        ("classifying the log against Forward", times["log"], "forward", ""),
    ]
    show(options, "hot-cold-hits", f"{claims_table(hit_claims)}\n\nSeeds averaged: {plan.seeds}.")
    show(options, "hot-cold-times", claims_table(time_claims))
    for name, setting in (("online", "none"), ("offline", "log"), ("merged", "merged")):
        if hits[setting].names():
            show(options, f"hot-cold-{name}", hit_table(hits[setting], plan.caps))
    panels = {
        "offline: a log, from empty": hits["log"].percentages(),
        "online: a loaded store": hits["none"].percentages(),
    }
    panels = {title: curves for title, curves in panels.items() if curves}
    ticks = [f"{cap / 1000:g}" for cap in plan.caps]
    plot(options, "hot-cold", "K, in thousands of hot rows", ticks, {"hits, %": panels})


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, default=2, help="repeats, each with its own seed")
    parser.add_argument("--offline", action="store_true", help="leave out the live stores")
    options = parse_options(__doc__, parser)
    plan = (
        Plan(0.02, 500, 1_000, 1) if options.quick else Plan(1, 8_000, 50_000, options.extra.seeds)
    )
    findings = Findings()
    with ProcessPoolExecutor(2) as pool:
        jobs = []
        if not options.extra.offline:
            jobs.append(pool.submit(run_online, plan, 0, "disk"))
            jobs += [pool.submit(run_online, plan, seed, "none") for seed in range(plan.seeds)]
        jobs += [pool.submit(run_offline, plan, seed) for seed in range(plan.seeds)]
        for job in jobs:
            findings.absorb(job.result())
    report(options, plan, findings)


if __name__ == "__main__":
    main()
