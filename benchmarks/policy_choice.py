"""Every online policy's I/O on four logs of pages, as writes grow dearer than reads.

The figures are counts, so a busy machine leaves them alone.
"""

from collections.abc import Iterator, Mapping
from statistics import fmean

import sealmem
from benchmarks import ssd
from benchmarks.harness import Options, markdown_table, parse_options, show, traces_folder
from sealmem.analysis import Result, Trace

ONLINE = [info.name for info in sealmem.list_policies() if info.online]
FRAMES = (512, 2048, 8192)
SHOWN_FRAMES = 2048
WRITE_COSTS = (1, 4, 16)  # in reads
CALLERS = ("lru", "auto", "cfdc", "fbarc")


def logs(options: Options) -> dict[str, Trace]:
    requests = 20_000 if options.quick else 500_000
    disk = traces_folder() / "cloudPhysicsIO.csv"
    page_size = 1 << 16 if options.quick else 8192
    return {
        "TPC-C": ssd.tpcc_pages(options, 8192, 20_000),
        "CloudPhysics": sealmem.load_trace(disk, page_size=page_size, block_size=512),
        "Zipf, 20% writes": ssd.generated(requests=requests, writes=0.2),
        "Zipf, 80% writes": ssd.generated(requests=requests, writes=0.8),
    }


def cost(result: Result, write_cost: int) -> int:
    return result.requests - result.hits + write_cost * result.write_backs


def against_lru(grids: Mapping[str, ssd.Grid], policy: str, write_cost: int) -> list[float]:
    """The change in cost, for each log and size."""
    return [
        cost(own, write_cost) / cost(lru, write_cost) - 1
        for grid in grids.values()
        for own, lru in zip(grid[policy], grid["lru"], strict=True)
    ]


def cost_rows(grids: Mapping[str, ssd.Grid]) -> Iterator[tuple[str, ...]]:
    """The best where writes are dearest comes first."""
    for policy in sorted(ONLINE, key=lambda name: fmean(against_lru(grids, name, WRITE_COSTS[-1]))):
        changes = (against_lru(grids, policy, write_cost) for write_cost in WRITE_COSTS)
        yield (
            f"`{policy}`",
            *(f"{fmean(change):+.1%} ({max(change):+.1%})" for change in changes),
            f"{grids['TPC-C'][policy][FRAMES.index(SHOWN_FRAMES)].write_backs:,}",
        )


def call_rows(traces: Mapping[str, Trace]) -> Iterator[tuple[str, ...]]:
    """System calls need a real pool; their number does not depend on the size of a page."""
    for name, trace in traces.items():
        results = sealmem.replay(trace, policies=CALLERS, frames=SHOWN_FRAMES, page_size=512)
        yield (name, *(f"{result.disk_writes:,}" for result in results))


def main() -> None:
    options = parse_options(__doc__)
    traces = logs(options)
    grids = {name: ssd.grid(trace, ONLINE, FRAMES) for name, trace in traces.items()}
    headers = ("policy", *(f"write cost {cost}" for cost in WRITE_COSTS), "TPC-C write-backs")
    show(options, "choice-cost", markdown_table(headers, cost_rows(grids)))
    headers = ("log", *(f"`{policy}`" for policy in CALLERS))
    show(options, "choice-calls", markdown_table(headers, call_rows(traces)))


if __name__ == "__main__":
    main()
