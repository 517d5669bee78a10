"""How much memory? The most that any cache can serve of a log, and what reaches most of that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sealmem.analysis.amounts import Capacity, Unit
from sealmem.analysis.logs.trace import Progress, Trace
from sealmem.analysis.simulation.runs import Contender, Result, Search, measure

SHARES, ADVISED_SHARE = (0.5, 0.8, 0.9, 0.99), 0.9
# A search takes some 25 passes, which would dwarf a short sweep of a long log.
_SHORT_SWEEP, _LONG_LOG = 12, 2_000_000


@dataclass(frozen=True)
class Sizing:
    """`steps` has, for each share of the ceiling's hits, the policies that reach it."""

    ceiling: Result
    everything: Capacity
    policies: Sequence[str]
    steps: dict[float, list[Result]]

    @classmethod
    def of(
        cls,
        trace: Trace,
        results: Sequence[Result],
        best: Contender | None,
        progress: Progress | None = None,
    ) -> "Sizing":
        """Size LRU, and the best policy of a sweep with these results."""
        contenders = [Contender.of("lru")]
        is_dear = len(results) < _SHORT_SWEEP and trace.events > _LONG_LOG
        if best and best.builtin != "lru" and not is_dear:
            contenders.insert(0, best)
        warmup = trace.requests - results[0].requests
        ceiling = measure(contenders[-1], trace, Capacity(trace.scaled(trace.key_count)), warmup)
        unit: Unit = "bytes" if trace.knows_sizes else "entries"
        searches = [Search(contender, trace, unit, warmup, results) for contender in contenders]
        steps: dict[float, list[Result]] = {}
        for share in SHARES if ceiling.hits else ():
            if progress:
                progress(f"sizing {trace.name}", len(steps), len(SHARES))
            target = math.ceil(share * ceiling.hits) / ceiling.requests
            found = (search.near(target) for search in searches)
            steps[share] = [result for result in found if result.hit_ratio >= target]
        everything = Capacity(searches[0].everything, unit)
        return cls(ceiling, everything, [one.label for one in contenders], steps)

    def choice(self) -> Result | None:
        """The least memory for the advised share. LRU gets a tie, as every cache offers it."""
        reached = reversed(self.steps.get(ADVISED_SHARE, []))
        return min(reached, key=lambda result: result.capacity, default=None)
