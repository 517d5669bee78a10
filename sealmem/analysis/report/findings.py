"""All that the HTML page tells of one log, gathered while its trace is open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.amounts import Capacity
from sealmem.analysis.classification import DEFAULT_POLICY, Classification, HotKey, TableTiers
from sealmem.analysis.logs.trace import Trace
from sealmem.analysis.report.curves import Points
from sealmem.analysis.report.summary import Summary, builtin_named
from sealmem.analysis.simulation.lru_curve import lru_hits
from sealmem.analysis.simulation.runs import Contender, advance

_POINTS, _WINDOWS, _FEWEST_IN_A_WINDOW = 120, 60, 50


@dataclass(frozen=True)
class Findings:
    """`room` is the capacity of the tiers, and of the hit ratios over time."""

    summary: Summary
    lru_hit_ratios: Points  # by capacity
    reuse: Sequence[tuple[int, float]]  # the share of requests up to each distance from the last
    over_time: dict[str, Points]  # by policy; over seconds if `has_times`, else over requests
    has_times: bool
    skew: Points  # the share of requests that go to so many of the most requested keys
    top_tenth_share: float
    top_keys: Sequence[HotKey]
    tiers: Sequence[TableTiers]
    tiers_policy: str
    room: str

    @classmethod
    def of(cls, trace: Trace, summary: Summary) -> "Findings":
        chosen = summary.choice() or summary.results[0]
        contender = builtin_named(chosen.policy) or Contender.of(DEFAULT_POLICY)
        capacity = Capacity(chosen.capacity, chosen.unit)
        tiers = Classification(trace, contender, capacity, trace.requests)
        ranks = np.unique(np.geomspace(1, trace.key_count, _POINTS).round().astype(int))
        whole_ranks = (ranks / trace.rate).tolist()
        ratios = lru_hits(trace, trace.requests - chosen.requests) / chosen.requests
        shares = np.cumsum(np.sort(trace.request_counts())[::-1]) / trace.kept.requests
        has_times = trace.has_times and trace.last_time > trace.first_time
        contenders = [contender, *[Contender.of("lru")] * (contender.builtin != "lru")]
        return cls(
            summary,
            list(zip(whole_ranks, ratios[ranks].tolist(), strict=True)),
            _reuse(trace, ratios),
            {one.label: _over_time(trace, one, capacity, has_times) for one in contenders},
            has_times,
            list(zip(whole_ranks, shares[ranks - 1].tolist(), strict=True)),
            float(shares[(trace.key_count - 1) // 10]),
            tiers.hottest(),
            list(tiers),
            contender.label,
            summary.room(chosen),
        )


def _reuse(trace: Trace, lru_ratios: NDArray[np.float64]) -> list[tuple[int, float]]:
    """A request's reuse distance is the least capacity at which LRU has it."""
    ends = [
        min(1 << power, trace.key_count) for power in range((trace.key_count - 1).bit_length() + 1)
    ]
    shares = np.diff(lru_ratios[[0, *ends]])
    return [(trace.scaled(end), float(share)) for end, share in zip(ends, shares, strict=True)]


def _over_time(trace: Trace, contender: Contender, capacity: Capacity, has_times: bool) -> Points:
    """The hit ratio in each window of the log, at the window's end."""
    windows = max(1, min(_WINDOWS, trace.kept.requests // _FEWEST_IN_A_WINDOW))
    span = trace.last_time - trace.first_time if has_times else trace.requests
    simulator = contender.start(trace, capacity, trace.kept.requests)
    points, start = [], 0
    for window in range(1, windows + 1):
        end = span * window / windows
        stop = trace.events_within(end) if has_times else trace.events * window // windows
        stop = trace.events if window == windows else stop
        simulator.start_counting()
        advance(simulator, trace, start, stop, trace.events)
        if simulator.requests:
            points.append((end, simulator.hits / simulator.requests))
        start = stop
    return points
