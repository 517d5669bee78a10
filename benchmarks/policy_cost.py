"""Each policy's cost per access at 1,000 and at 100,000 entries."""

from functools import partial

import numpy as np

from benchmarks.harness import Run, in_turns, markdown_table, parse_options, show
from sealmem.analysis import load_trace, simulate
from sealmem.policies.registry import list_policies

SMALL, LARGE = 1_000, 100_000
POLICIES = [info.name for info in list_policies() if info.online]


def measure(capacity: int, requests: int) -> Run:
    """Zipf 0.8 over ten times as many pages as fit, shuffled, with 30% writes."""
    dice = np.random.default_rng(0)
    weights = np.arange(1.0, 10 * capacity + 1) ** -0.8
    log = {
        "key": dice.choice(dice.permutation(len(weights)), requests, p=weights / weights.sum()),
        "op": np.where(dice.random(requests) < 0.3, "w", "r"),
    }
    with load_trace(log) as trace:
        results = simulate(trace, policies=POLICIES, capacities=[capacity])
    return Run({result.policy: 1e9 * result.seconds / result.requests for result in results})


def main() -> None:
    options = parse_options(__doc__)
    requests = 20_000 if options.quick else 2_000_000
    sizes = {f"{size:,} entries": partial(measure, size, requests) for size in (SMALL, LARGE)}
    small, large = in_turns(sizes, options.rounds).values()
    rows = (
        (
            f"`{name}`",
            f"{small[name]:.0f}",
            f"{large[name]:.0f}",
            f"{large[name] / small[name]:.1f}x",
        )
        for name in POLICIES
    )
    headers = ("policy", *(f"ns at {label}" for label in sizes), "growth")
    show(options, "policy-cost", markdown_table(headers, rows))


if __name__ == "__main__":
    main()
