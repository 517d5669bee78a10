"""Results as figures by policy and K, averaged over the seeds."""

from collections.abc import Callable, Iterable
from statistics import fmean

from tpcc.result import Result

Measure = Callable[[Result], float | None]
# K is 0 for a run without a cap.
Grid = dict[str, dict[int, float]]


def grid_of(results: Iterable[Result], measure: Measure) -> Grid:
    """The policies that have this figure, in order of appearance, each with K ascending."""
    runs: dict[str, dict[int, list[float]]] = {}
    for result in results:
        if result.policy is not None and (figure := measure(result)) is not None:
            by_cap = runs.setdefault(result.policy, {})
            by_cap.setdefault(result.hot_rows_limit or 0, []).append(figure)
    return {
        policy: {cap: fmean(by_cap[cap]) for cap in sorted(by_cap)}
        for policy, by_cap in runs.items()
    }


def means(grid: Grid) -> dict[str, float]:
    """Each policy's mean over all K, the highest first."""
    figures = {policy: fmean(by_cap.values()) for policy, by_cap in grid.items()}
    return dict(sorted(figures.items(), key=lambda pair: -pair[1]))


def by_mode(results: Iterable[Result]) -> dict[str, list[Result]]:
    """The store's results under "online" and "offline", if it has such."""
    modes: dict[str, list[Result]] = {"online": [], "offline": []}
    for result in results:
        if result.policy is not None:
            modes["offline" if result.offline else "online"].append(result)
    return {mode: own for mode, own in modes.items() if own}


def hit_ratio(result: Result) -> float | None:
    return result.hit_ratio


def with_ghost_hits(result: Result) -> float | None:
    if not result.accesses:
        return None
    return ((result.hits or 0) + (result.ghost_hits or 0)) / result.accesses
