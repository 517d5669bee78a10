"""LRU's whole miss-ratio curve."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.amounts import parse_warmup, warmup_requests
from sealmem.analysis.logs.reader import Log
from sealmem.analysis.logs.trace import Trace, as_trace
from sealmem.analysis.simulation.distances import StackDistances


def lru_curve(
    log: Log | Trace, *, warmup: int | str = 0, **options: Any
) -> dict[str, NDArray[Any]]:
    """LRU at every capacity from 1 to the number of distinct keys, from one pass.

    The result has the columns `capacity`, `hits`, `hit_ratio` and `miss_ratio`.
    """
    asked_warmup = parse_warmup(warmup)
    with as_trace(log, options) as trace:
        skipped = warmup_requests(asked_warmup, trace)
        hits = lru_hits(trace, skipped)[1:]
        ratios = hits / (trace.requests - skipped)
    capacities = np.arange(1, len(hits) + 1)
    return {"capacity": capacities, "hits": hits, "hit_ratio": ratios, "miss_ratio": 1 - ratios}


def lru_hits(trace: Trace, warmup: int) -> NDArray[np.int64]:
    """The hits at each capacity, from 0."""
    distances, start = StackDistances(trace.distinct_keys), trace.events_in(warmup)
    for _, chunk in trace.chunks(0, start):
        distances.run(chunk)
    distances.start_counting()
    for _, chunk in trace.chunks(start):
        distances.run(chunk)
    return distances.hits()
