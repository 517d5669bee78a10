"""FBARC on TPC-C's pages: hits, writes and scan resistance, or with --timed, seconds."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sealmem
from benchmarks import ssd
from benchmarks.harness import MIB, Options, markdown_table, show
from sealmem.analysis import READ, WRITE, Trace

PAGE = 8192
POLICIES = (
    "lru",
    "arc",
    "cflru:window=0.1",
    "cflru:window=0.4",
    "cfdc:working=0.9",
    "cfdc:working=0.6",
    "for+",
    "fbarc",
    "fbarc:cluster_size=4096",
)
# The authors' 1,024 to 4,096 frames, shrunk to the same share of a smaller database.
FRAMES = (16, 32, 64)
ALL_FRAMES = (*FRAMES, 128, 256, 512, 1024, 2048, 4096)
CLUSTER_SIZES = (16, 128, 1024, 2048, 4096)
TPCC, DELIVERY = "TPC-C", "Delivery"
DELIVERIES = 900 * ssd.WAREHOUSES  # as many as find an order to deliver
SCAN_POLICIES = ("lru", "arc", "fbarc")
SCAN_FRAMES = (128, 256, 512, 1024, 2048)
SCAN_TRIALS, SCAN_WARMUP = 20, 40_000
# The published times: FBARC's against ARC's, by log and frames.
PUBLISHED_TIMES = {(TPCC, 64): "-7%", (DELIVERY, 64): "-11%", (DELIVERY, 16): "+6%"}


def logs(options: Options, transactions: int, deliveries: int) -> dict[str, Trace]:
    return {
        TPCC: ssd.tpcc_pages(options, PAGE, transactions),
        DELIVERY: ssd.tpcc_pages(options, PAGE, deliveries, "delivery"),
    }


def count(options: Options) -> None:
    traces = logs(options, 20_000, DELIVERIES)
    rows = [(name, *ssd.describe(trace)) for name, trace in traces.items()]
    headers = ("log", "requests", "writes", "pages touched")
    show(options, "fbarc-logs", markdown_table(headers, rows))

    grids = {name: ssd.grid(trace, POLICIES[:-1], FRAMES) for name, trace in traces.items()}
    columns = [f"{name}, {frames:,}" for name in grids for frames in FRAMES]
    cells = [
        (
            policy,
            *(f"{r.hit_ratio:.1%}; {r.write_backs:,}" for g in grids.values() for r in g[policy]),
        )
        for policy in POLICIES[:-1]
    ]
    show(options, "fbarc-counts", markdown_table(("policy", *columns), cells))
    panels = {
        "hit ratio, %": {
            name: ssd.curves(grid, lambda result: 100 * result.hit_ratio)
            for name, grid in grids.items()
        },
        "written, MiB": {
            name: ssd.curves(grid, lambda result: result.write_backs * PAGE / MIB)
            for name, grid in grids.items()
        },
    }
    ssd.plot(options, "fbarc", "frames", [f"{frames:,}" for frames in FRAMES], panels)
    show(options, "fbarc-scale", by_pool_size(traces[TPCC]))
    show(options, "fbarc-clusters", clusters(traces))
    show(options, "fbarc-scans", scans(traces[TPCC], options.quick))


def by_pool_size(trace: Trace) -> str:
    """FBARC against ARC, from the scaled pools up to the authors' own numbers of frames."""
    grid = ssd.grid(trace, ("fbarc", "arc"), ALL_FRAMES)
    pairs = list(zip(*grid.values(), strict=True))
    rows = [
        ("share of the pages touched", *(f"{n / trace.distinct_keys:.2%}" for n in ALL_FRAMES)),
        ("hit ratio, points", *(f"{100 * (a.hit_ratio - b.hit_ratio):+.1f}" for a, b in pairs)),
        ("write-backs", *(ssd.change(a.write_backs, b.write_backs) for a, b in pairs)),
    ]
    return markdown_table(("frames", *(f"{frames:,}" for frames in ALL_FRAMES)), rows)


def clusters(traces: dict[str, Trace]) -> str:
    """System calls need a real pool; their number does not depend on the size of a page."""
    policies = ["arc", *(f"fbarc:cluster_size={size}" for size in CLUSTER_SIZES)]
    rows = [
        (name, one.policy, f"{one.hit_ratio:.1%}", f"{one.write_backs:,}", f"{one.disk_writes:,}")
        for name, trace in traces.items()
        for one in sealmem.replay(trace, policies=policies, frames=FRAMES[-1], page_size=512)
    ]
    return markdown_table(("log", "policy", "hit ratio", "write-backs", "write calls"), rows)


def scans(trace: Trace, quick: bool) -> str:
    """The points of hit ratio that a scan costs the cacheful of requests after it."""
    pages = np.concatenate([trace.positions[chunk.ids] for _, chunk in trace.chunks()])
    ops = np.concatenate([chunk.ops for _, chunk in trace.chunks()])
    trials, warmup = (2, 2000) if quick else (SCAN_TRIALS, SCAN_WARMUP)
    starts = np.linspace(0, len(pages) - warmup - SCAN_FRAMES[-1], trials, dtype=int)
    unseen = pages.max() + 1
    losses = {op: np.zeros((len(SCAN_POLICIES), len(SCAN_FRAMES))) for op in (READ, WRITE)}
    for start in starts:
        for column, frames in enumerate(SCAN_FRAMES):
            window = slice(start, start + warmup + frames)
            undisturbed = last_hit_ratios(pages[window], ops[window], frames)
            for op, loss in losses.items():
                scanned = np.insert(pages[window], warmup, np.arange(unseen, unseen + frames))
                scan_ops = np.insert(ops[window], warmup, np.full(frames, op))
                loss[:, column] += undisturbed - last_hit_ratios(scanned, scan_ops, frames)
    rows = [
        (policy, "reads" if op == READ else "writes", *(f"{100 * one / trials:.1f}" for one in row))
        for op, loss in losses.items()
        for policy, row in zip(SCAN_POLICIES, loss, strict=True)
    ]
    return markdown_table(("policy", "scan of", *(f"{n:,} frames" for n in SCAN_FRAMES)), rows)


def last_hit_ratios(pages: NDArray[Any], ops: NDArray[Any], frames: int) -> NDArray[np.float64]:
    lines = "".join(
        f"{'rw'[op]},{page}\n" for op, page in zip(ops.tolist(), pages.tolist(), strict=True)
    )
    results = sealmem.simulate(
        io.StringIO("op,key\n" + lines),
        policies=SCAN_POLICIES,
        capacities=frames,
        warmup=len(pages) - frames,
    )
    return np.array([result.hit_ratio for result in results])


def timed_rows(options: Options) -> Iterator[tuple[str, ...]]:
    traces = logs(options, 500, DELIVERIES // 20)
    for (name, frames), published in PUBLISHED_TIMES.items():
        results = ssd.timed(options, traces[name], POLICIES, frames, PAGE)
        for policy, own in results.items():
            against_arc = ssd.change(own["total"], results["arc"]["total"])
            yield (
                f"{name}, {frames:,}",
                policy,
                *(f"{own[field] / MIB:.0f}" for field in ("bytes_read", "bytes_written")),
                *(f"{own[field]:.2f}" for field in ("cpu_seconds", "io_seconds", "total")),
                f"{against_arc} (published: {published})" if policy == "fbarc" else against_arc,
            )


def time(options: Options) -> None:
    headers = ("log, frames", "policy", "MiB read", "MiB written", "CPU s", "I/O s", "total s")
    show(options, "fbarc-seconds", markdown_table((*headers, "against arc"), timed_rows(options)))


if __name__ == "__main__":
    given = ssd.parse_experiment_options(__doc__)
    (time if given.extra.timed else count)(given)
