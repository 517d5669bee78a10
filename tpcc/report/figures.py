"""A sweep's figures by K, which the terminal and the page tabulate and the charts draw."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from tpcc.report.columns import Block
from tpcc.report.grid import Grid, by_mode, grid_of, hit_ratio, means, with_ghost_hits
from tpcc.report.wording import contenders
from tpcc.result import Result
from tpcc.settings import needs_whole_log


class Figure(NamedTuple):
    """One measure, online or offline. `text` writes a value of it."""

    title: str
    mode: str
    grid: Grid
    text: Callable[[float], str]

    @property
    def caption(self) -> str:
        return f"{self.title}, {self.mode}"

    def block(self, heading: str, caps: Sequence[int]) -> Block:
        columns = {
            policy: [self.text(by_cap[cap]) if cap in by_cap else "-" for cap in caps]
            for policy, by_cap in self.grid.items()
        }
        return Block(heading, columns)


def caps_of(results: Sequence[Result]) -> list[int]:
    return sorted({one.hot_rows_limit for one in results if one.hot_rows_limit})


def at_the_middle_cap(results: Sequence[Result]) -> list[Result]:
    """The contenders' runs of the first seed at the median K, whose tiers stand for the sweep."""
    runs = [one for one in contenders(results) if one.seed == results[0].seed]
    caps = caps_of(runs)
    return [one for one in runs if one.hot_rows_limit == caps[len(caps) // 2]]


def cap_names(caps: Sequence[int]) -> Block:
    return Block("", {"K": [f"{cap:,}" for cap in caps]})


def hit_ratios(results: Sequence[Result]) -> list[Figure]:
    return [
        Figure("Hit ratio", mode, grid_of(own, hit_ratio), _percent)
        for mode, own in by_mode(results).items()
    ]


def existing_hit_ratios(results: Sequence[Result]) -> list[Figure]:
    title = "Hit ratio of accesses to existing rows"
    return [
        Figure(title, mode, grid_of(own, lambda one: one.existing_hit_ratio), _percent)
        for mode, own in by_mode(results).items()
    ]


def ghost_hit_ratios(results: Sequence[Result]) -> list[Figure]:
    haunted = {one.policy for one in results if one.ghost_hits}
    return [
        Figure("Hit ratio with ghost hits added", mode, grid_of(own, with_ghost_hits), _percent)
        for mode, own in by_mode(one for one in results if one.policy in haunted).items()
    ]


def response_times(results: Sequence[Result]) -> list[Figure]:
    """In milliseconds: of a transaction online, and of classifying the whole log offline."""
    figures = {
        "online": Figure(
            "Mean ms a transaction",
            "online",
            grid_of(results, lambda one: one.mean_ms),
            "{:.3f}".format,
        ),
        "offline": Figure(
            "Total ms to classify the log",
            "offline",
            grid_of(results, _classify_ms),
            "{:,.0f}".format,
        ),
    }
    return [figures[mode] for mode in by_mode(results)]


def against_rivals(figures: Sequence[Figure]) -> dict[str, dict[str, str]]:
    """Each policy's difference from LRU online and from Forward offline, as published."""
    rivals = {"online": "lru", "offline": "forward"}
    return {
        f"against {rivals[one.mode]}, {one.mode}": cells
        for one in figures
        if (cells := differences(one.grid, one.grid, rivals[one.mode]))
    }


def claims(results: Sequence[Result]) -> tuple[dict[str, dict[str, str]], ...]:
    """The published comparisons of hits and of time, each a row of cells by policy."""
    plain = {one.mode: one.grid for one in hit_ratios(results)}
    hits = against_rivals(hit_ratios(results))
    for one in ghost_hit_ratios(results):
        if one.mode == "online" and (cells := differences(one.grid, plain["online"], "lru")):
            hits["against lru, ghost hits added"] = cells
    return hits, against_rivals(response_times(results))


def differences(grid: Grid, rivals: Grid, rival: str) -> dict[str, str]:
    """The relative difference of the means over all K, then the lowest and highest at one K."""
    theirs = next((own for policy, own in rivals.items() if policy.lower() == rival), None)
    if not theirs or not all(theirs.values()):
        return {}
    base = means({rival: theirs})[rival]
    cells = {}
    for policy, ours in grid.items():
        if policy.lower() != "lru" and not needs_whole_log(policy) and ours.keys() == theirs.keys():
            each = [ours[cap] / theirs[cap] - 1 for cap in ours]
            overall = means(grid)[policy] / base - 1
            cells[policy] = f"{overall:+z.1%} ({min(each):+z.0%} to {max(each):+z.0%})"
    return cells


def claim_tables(results: Sequence[Result]) -> Iterator[tuple[Block, Block]]:
    """The names of the rows and their cells, for hits and then for time."""
    for title, rows in zip(("hit ratio", "response time"), claims(results), strict=True):
        if policies := dict.fromkeys(policy for cells in rows.values() for policy in cells):
            columns = {one: [cells.get(one, "-") for cells in rows.values()] for one in policies}
            yield Block("", {title: list(rows)}), Block("", columns)


def _classify_ms(result: Result) -> float | None:
    return None if result.classify_seconds is None else 1000 * result.classify_seconds


def _percent(ratio: float) -> str:
    return f"{ratio:.1%}"
