"""Touch Count beside LRU, FIFO and MRU, on mixes of file scans and lookups."""

from benchmarks import ssd
from benchmarks.harness import markdown_table, parse_options, show

POLICIES = ("lru", "fifo", "mru", "touch-count")
POOLS = ("1%", "5%", "10%", "25%", "50%", "75%", "90%")
MIXES = {
    "mostly scans": "scan=80,lookup=20",
    "mostly lookups": "scan=20,lookup=80",
    "random with scans": "scan=50,uniform=50",
    "scans alone": "scan",
}


def main() -> None:
    options = parse_options(__doc__)
    requests, pages = (20_000, 1000) if options.quick else (1_000_000, 10_000)
    percentages = {}
    for name, mix in MIXES.items():
        with ssd.generated(requests=requests, pages=pages, mix=mix) as trace:
            grid = ssd.grid(trace, POLICIES, POOLS)
        percentages[name] = ssd.curves(grid, lambda result: 100 * result.hit_ratio)
    rows = [
        (name, policy, *(f"{value:.1f}" for value in values))
        for name, curves in percentages.items()
        for policy, values in curves.items()
    ]
    show(options, "touch-count", markdown_table(("mix", "policy", *POOLS), rows))
    x_label = "pool, as a share of the pages touched"
    ssd.plot(options, "touch-count", x_label, POOLS, {"hit ratio, %": percentages})


if __name__ == "__main__":
    main()
