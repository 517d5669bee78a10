"""All that the HTML page tells of one log, gathered while its trace is open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sealmem.analysis.amounts import Capacity
from sealmem.analysis.classification import DEFAULT_POLICY, Classification, TableTiers
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.trace import Trace
from sealmem.analysis.report.curves import Points
from sealmem.analysis.report.summary import Summary
from sealmem.analysis.simulation.lru_curve import lru_hits
from sealmem.analysis.simulation.runs import Contender, Result
from sealmem.analysis.wording import amount
from sealmem.errors import InputError

_POINTS, _TOP_KEYS = 120, 10


@dataclass(frozen=True)
class Findings:
    summary: Summary
    lru_misses: Points  # by capacity
    skew: Points  # the share of requests that go to so many of the most requested keys
    top_tenth_share: float
    top_keys: Sequence[tuple[str, str, int]]
    tiers: Sequence[TableTiers]
    tiers_basis: str

    @classmethod
    def of(cls, trace: Trace, results: Sequence[Result]) -> "Findings":
        summary = Summary.of(trace, results)
        chosen = summary.choice() or results[0]
        contender = _builtin_or_default(chosen.policy)
        tiers = Classification(
            trace, contender, Capacity(chosen.capacity, chosen.unit), trace.requests
        )
        ranks = np.unique(np.geomspace(1, trace.distinct_keys, _POINTS).round().astype(int))
        misses = 1 - lru_hits(trace, trace.requests - chosen.requests)[ranks] / chosen.requests
        counts, tables = trace.request_counts(), trace.keys.tables()
        order = np.argsort(-counts, kind="stable")
        shares = np.cumsum(counts[order]) / trace.requests
        room = amount(chosen.capacity, chosen.unit, trace.page_size)
        return cls(
            summary,
            list(zip(ranks.tolist(), misses.tolist(), strict=True)),
            list(zip(ranks.tolist(), shares[ranks - 1].tolist(), strict=True)),
            float(shares[(trace.distinct_keys - 1) // 10]),
            [
                (trace.tables[tables[id]], decode(trace.keys.text(id)), int(counts[id]))
                for id in order[:_TOP_KEYS]
            ],
            list(tiers),
            f"{contender.label} with room for {room}",
        )


def _builtin_or_default(label: str) -> Contender:
    """A result holds only the name of a user's own policy, which cannot be run again from that."""
    try:
        return Contender.of(label)
    except InputError:
        return Contender.of(DEFAULT_POLICY)
