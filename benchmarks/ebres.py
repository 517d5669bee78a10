"""EBRES beside five other policies: hits and writes, or with --timed, seconds."""

import csv

import sealmem
from benchmarks import ssd
from benchmarks.harness import Options, markdown_table, show, traces_folder
from sealmem.analysis import Trace

PAGE = 4096
POLICIES = ("lru", "arc", "lirs", "cfdc", "am-lru", "ebres")
BUFFERS = ("0.1%", "1%", "2%", "5%", "10%")
SKEW = 1.0  # by which 1.5 million draws from a million pages are expected to touch 285,067
ZIPF_20, ZIPF_80, TPCC, DISK = "Zipf, 20% writes", "Zipf, 80% writes", "TPC-C", "CloudPhysics"
PUBLISHED = {
    ZIPF_20: "1,500,000; 20%; 285,281",
    ZIPF_80: "1,500,000; 80%; 285,281",
    TPCC: "SNIA TPC-C: 3 million; 6.3%; 919,367",
    DISK: "SNIA file server: 1.2 million; 33%; 487,495",
}
TIMED_SHRINK = 60
REGION = 2048  # sectors


def logs(options: Options, shrink: int) -> dict[str, Trace]:
    zipf = {"requests": 1_500_000 // shrink, "pages": 1_000_000 // shrink, "skew": SKEW}
    with open(traces_folder() / "cloudPhysicsIO.csv") as file:
        # Keeping whole regions of the disk, and not some of the requests, keeps the reuse.
        rows = [row for row in csv.DictReader(file) if int(row["lbn"]) // REGION % shrink == 0]
    return {
        ZIPF_20: ssd.generated(**zipf, writes=0.2),
        ZIPF_80: ssd.generated(**zipf, writes=0.8),
        TPCC: ssd.tpcc_pages(options, PAGE, 56_000 // shrink),
        DISK: sealmem.load_trace(rows, page_size=PAGE, block_size=512),
    }


def count(options: Options) -> None:
    traces = logs(options, 20 if options.quick else 1)
    rows = [(name, *ssd.describe(trace), PUBLISHED[name]) for name, trace in traces.items()]
    headers = ("log", "requests", "writes", "pages touched", "the authors' log")
    show(options, "ebres-logs", markdown_table(headers, rows))

    grids = {name: ssd.grid(trace, POLICIES, BUFFERS) for name, trace in traces.items()}
    show(options, "ebres-claims", markdown_table(("here, at a buffer of", *BUFFERS), claims(grids)))
    cells = [
        (name, buffer, *(f"{own[at].hit_ratio:.1%}; {own[at].write_backs:,}" for own in row))
        for name, row in ((name, grid.values()) for name, grid in grids.items())
        for at, buffer in enumerate(BUFFERS)
    ]
    show(options, "ebres-counts", markdown_table(("log", "buffer", *POLICIES), cells))
    panels = {
        "hit ratio, %": {
            name: ssd.curves(grid, lambda result: 100 * result.hit_ratio)
            for name, grid in grids.items()
        },
        "write-backs, thousands": {
            name: ssd.curves(grid, lambda result: result.write_backs / 1000)
            for name, grid in grids.items()
        },
    }
    ssd.plot(options, "ebres", "buffer, as a share of the pages touched", BUFFERS, panels)


def claims(grids: dict[str, ssd.Grid]) -> list[tuple[str, ...]]:
    def against(log: str, field: str, policy: str, base: str) -> list[str]:
        pairs = zip(grids[log][policy], grids[log][base], strict=True)
        return [ssd.change(getattr(one, field), getattr(other, field)) for one, other in pairs]

    def best(log: str, field: str, places: int = 1) -> list[str]:
        sign = -1 if field == "hits" else 1
        rankings = (
            sorted(results, key=lambda result: sign * getattr(result, field))
            for results in zip(*grids[log].values(), strict=True)
        )
        return [", ".join(result.policy for result in ranking[:places]) for ranking in rankings]

    return [
        (
            f"{ZIPF_20}: AM-LRU's writes against EBRES's (published: -12%)",
            *against(ZIPF_20, "write_backs", "am-lru", "ebres"),
        ),
        (
            f"{ZIPF_20}: AM-LRU's hits against EBRES's (within 1.7%)",
            *against(ZIPF_20, "hits", "am-lru", "ebres"),
        ),
        (f"{ZIPF_80}: most hits (EBRES, LIRS, AM-LRU)", *best(ZIPF_80, "hits", 3)),
        (f"{ZIPF_80}: fewest writes (the same three)", *best(ZIPF_80, "write_backs", 3)),
        (f"{TPCC}: EBRES's hits against LIRS's (-7%)", *against(TPCC, "hits", "ebres", "lirs")),
        (f"{TPCC}: fewest writes (EBRES; CFDC at 0.1% and 10%)", *best(TPCC, "write_backs")),
        (f"{DISK}: most hits (EBRES at 10%)", *best(DISK, "hits")),
        (f"{DISK}: fewest writes (EBRES at 10%)", *best(DISK, "write_backs")),
    ]


def time(options: Options) -> None:
    rows = []
    for name, trace in logs(options, TIMED_SHRINK * (5 if options.quick else 1)).items():
        results = ssd.timed(options, trace, POLICIES, BUFFERS[-1], PAGE)
        rows.append((name, f"{trace.requests:,}", *(f"{r['total']:.2f}" for r in results.values())))
    show(options, "ebres-seconds", markdown_table(("log", "requests", *POLICIES), rows))


if __name__ == "__main__":
    given = ssd.parse_experiment_options(__doc__)
    (time if given.extra.timed else count)(given)
