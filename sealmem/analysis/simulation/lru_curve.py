"""LRU's whole miss-ratio curve."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.amounts import Warmup, parse_warmup, times_for, warmup_requests
from sealmem.analysis.logs.read_options import LogOptions, spells_out_options
from sealmem.analysis.logs.reader import Log
from sealmem.analysis.logs.reading import Needs
from sealmem.analysis.logs.trace import Trace, as_trace
from sealmem.analysis.simulation.distances import StackDistances


@spells_out_options
def lru_curve(
    log: Log | Trace, *, warmup: Warmup = 0, **options: Unpack[LogOptions]
) -> dict[str, NDArray[Any]]:
    """LRU at every capacity from 1 to the number of distinct keys, from one pass.

    Args:
        log: a `Trace`, or anything that `load_trace` takes.
        warmup: what is not counted: a number of requests, a share ("10%") or a duration ("1h").

    Returns:
        The columns `capacity`, `hits`, `hit_ratio` and `miss_ratio`. A sample of 1% gives an
        estimate for every hundredth capacity.

    Raises:
        InputError: an argument has a value that is not accepted.
        TraceError: the log cannot be read, or its keys do not fit in memory.
    """
    asked_warmup = parse_warmup(warmup)
    with as_trace(log, options, Needs(times=times_for(asked_warmup))) as trace:
        skipped = warmup_requests(asked_warmup, trace)
        hits = lru_hits(trace, skipped)[1:]
        ratios = hits / (trace.requests - skipped)
        capacities = np.rint(np.arange(1, len(hits) + 1) / trace.rate).astype(np.int64)
    return {"capacity": capacities, "hits": hits, "hit_ratio": ratios, "miss_ratio": 1 - ratios}


def lru_hits(trace: Trace, warmup: int) -> NDArray[np.int64]:
    """The whole log's hits with room for each number of the kept keys, from 0."""
    distances, start = StackDistances(trace.key_count), trace.events_in(warmup)
    for _, chunk in trace.chunks(0, start):
        distances.run(chunk)
    distances.start_counting()
    for _, chunk in trace.chunks(start):
        distances.run(chunk)
    hits = distances.hits()
    if trace.sample:
        misses = trace.kept.requests - trace.kept_of(warmup) - hits
        hits = np.maximum(trace.requests - warmup - np.rint(misses / trace.rate), 0).astype(
            np.int64
        )
        hits[0] = 0
    return hits
