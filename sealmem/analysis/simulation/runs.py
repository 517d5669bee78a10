"""One policy on one log: at a capacity, or in search of the capacity that reaches a target."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.amounts import Capacity, Unit, as_list
from sealmem.analysis.logs.trace import Trace
from sealmem.analysis.simulation.lru_curve import lru_hits
from sealmem.analysis.simulation.simulator import ForwardSimulator, ResidencySimulator, Simulator
from sealmem.policies.offline.forward import Forward
from sealmem.policies.registry import (
    PolicyChoice,
    PolicyFactory,
    list_policies,
    online_factory,
    parse_policy,
)

_NEAR_ENOUGH = 50  # a search for advice stops within one part in so many


@dataclass(frozen=True)
class Result:
    """One policy at one capacity. A list of these goes straight into a DataFrame.

    Counts are of the whole log after the warm-up. If `sample` is set, they are estimated from that
    share of the keys, apart from `requests`. `skipped` counts faulty rows, and `left_out` lines
    that hold no access.
    """

    trace: str
    policy: str
    capacity: int
    unit: Unit
    requests: int
    hits: int
    ghost_hits: int
    hit_ratio: float
    write_backs: int
    seconds: float
    byte_hit_ratio: float | None = None
    share_of_belady: float | None = None
    target: float | None = None
    reached: bool | None = None
    skipped: int = 0
    reads: int = 0
    read_hits: int = 0
    read_hit_ratio: float | None = None
    left_out: int = 0
    sample: float | None = None


def policy_list(given: object, *, online_only: bool = False) -> list[PolicyChoice]:
    """One policy, several, or text with commas, with "all" spelled out and no repeats."""
    choices: list[PolicyChoice] = []
    for choice in as_list(given):
        if isinstance(choice, str) and choice.lower() == "all":
            choices += [info.name for info in list_policies() if info.online or not online_only]
        else:
            choices.append(choice)
    return list(dict.fromkeys(choices))


@dataclass(frozen=True)
class Contender:
    """A policy under the name that the user typed. `builtin` is empty for one of their own."""

    label: str
    builtin: str
    build: PolicyFactory

    @classmethod
    def of(cls, choice: PolicyChoice) -> "Contender":
        if isinstance(choice, str):
            info, values = parse_policy(choice)
            return cls(choice, info.name, partial(info.build, **values))
        return cls(getattr(choice, "__name__", repr(choice)), "", online_factory(choice))

    def start(self, trace: Trace, capacity: Capacity, requests: int) -> Simulator:
        """An empty simulator, of which the policy may see this many kept requests.

        A sample of the keys gets the same share of the capacity (Waldspurger and others, ATC 2017).
        """
        keys, entries, budget = trace.key_count, capacity.amount, 0
        if trace.sample:
            entries = max(1, round(entries * trace.sample))
        if capacity.unit == "bytes":
            budget = entries
            entries = max(1, min(capacity.amount * keys // max(trace.footprint, 1), 16 * keys))
        if self.builtin == "forward" and isinstance(forward := self.build(), Forward):
            return ForwardSimulator(forward, keys, requests, entries, budget)
        return ResidencySimulator(self.build, trace.positions, entries, budget)


def advance(simulator: Simulator, trace: Trace, start: int, stop: int, horizon: int) -> None:
    """Simulate a range of events. Belady may look as far as `horizon`."""
    for first, chunk in trace.chunks(start, stop, sized=trace.has_sizes or simulator.budget > 0):
        if isinstance(simulator, ResidencySimulator) and simulator.needs_future():
            simulator.foresee(trace.next_uses(horizon).read(first, first + len(chunk.codes)))
        simulator.run(chunk)


@dataclass(frozen=True)
class Run:
    """`goal` is a capacity, or a hit ratio to reach."""

    contender: Contender
    goal: Capacity | float
    warmup: int

    def __str__(self) -> str:
        if isinstance(self.goal, Capacity):
            return f"{self.contender.label} at {self.goal.amount:,} {self.goal.unit}"
        return f"{self.contender.label} for the target {self.goal:g}"

    def on(self, trace: Trace) -> Result:
        if isinstance(self.goal, Capacity):
            return measure(self.contender, trace, self.goal, self.warmup)
        started = time.perf_counter()
        unit: Unit = "bytes" if trace.has_sizes else "entries"
        result = Search(self.contender, trace, unit, self.warmup).exactly(self.goal)
        seconds, reached = time.perf_counter() - started, result.hit_ratio >= self.goal
        return replace(result, target=self.goal, reached=reached, seconds=seconds)


def measure(contender: Contender, trace: Trace, capacity: Capacity, warmup: int) -> Result:
    """Under sampling, misses are scaled and hits are the rest, as in SHARDS-adj (FAST 2015).

    A sample has too many or too few of the busiest keys, whose requests nearly all hit.
    """
    started = time.perf_counter()
    simulator = contender.start(trace, capacity, trace.kept.requests)
    first, requests = trace.events_in(warmup), trace.requests - warmup
    advance(simulator, trace, 0, first, trace.events)
    simulator.start_counting()
    advance(simulator, trace, first, trace.events, trace.events)

    misses = simulator.requests - simulator.hits
    hits = max(0, requests - trace.scaled(misses))
    counted = (
        simulator.writes / trace.kept.writes if trace.kept.writes else requests / trace.requests
    )
    reads = max(0, requests - round(counted * trace.writes))
    read_misses = misses - (simulator.writes - simulator.write_hits)
    read_hits = min(hits, max(0, reads - trace.scaled(read_misses)))
    byte_ratio = simulator.hit_bytes / max(simulator.requested_bytes, 1)
    if trace.sample:
        byte_ratio = max(0, 1 - (1 - byte_ratio) * trace.scaled(simulator.requests) / requests)
    return Result(
        trace=trace.name,
        policy=contender.label,
        capacity=capacity.amount,
        unit=capacity.unit,
        requests=requests,
        hits=hits,
        ghost_hits=min(trace.scaled(simulator.ghost_hits), requests - hits),
        hit_ratio=hits / requests,
        write_backs=min(trace.scaled(simulator.write_backs), trace.writes),
        seconds=time.perf_counter() - started,
        byte_hit_ratio=byte_ratio if trace.has_sizes else None,
        skipped=trace.skipped,
        reads=reads,
        read_hits=read_hits,
        read_hit_ratio=read_hits / reads if reads else None,
        left_out=sum(trace.left_out.values()),
        sample=trace.sample,
    )


class Search:
    """Finds the capacities at which one policy reaches hit ratios, and tries each only once.

    For a ratio that is out of reach, it gives the run with room for `everything`.
    """

    def __init__(
        self,
        contender: Contender,
        trace: Trace,
        unit: Unit,
        warmup: int,
        known: Iterable[Result] = (),
    ) -> None:
        self.everything = max(trace.footprint, 1) if unit == "bytes" else trace.distinct_keys
        self._contender, self._trace, self._unit, self._warmup = contender, trace, unit, warmup
        self._has_curve = contender.builtin == "lru" and unit == "entries"
        self._tried = {
            one.capacity: one
            for one in known
            if (one.policy, one.unit, one.target) == (contender.label, unit, None)
        }

    def exactly(self, target: float) -> Result:
        if self._has_curve:
            amount = self._trace.scaled(int(np.searchsorted(self._lru_ratios, target)))
            return self._at(min(amount, self.everything))
        return self._at(_smallest(lambda at: self._at(at).hit_ratio >= target, self.everything))

    def near(self, target: float) -> Result:
        """Within 2% of a capacity that falls short, in fewer passes."""
        if self._has_curve:
            return self.exactly(target)
        reaching = [at for at, result in self._tried.items() if result.hit_ratio >= target]
        high = min([*reaching, self.everything])
        if self._at(high).hit_ratio < target:
            return self._at(high)
        low = max((at for at in self._tried if at < high), default=0)
        while high - low > max(1, low // _NEAR_ENOUGH):
            middle = max(low + 1, math.isqrt(max(low, high >> 6) * high))
            low, high = (low, middle) if self._at(middle).hit_ratio >= target else (middle, high)
        return self._at(high)

    @cached_property
    def _lru_ratios(self) -> NDArray[np.float64]:
        return lru_hits(self._trace, self._warmup) / (self._trace.requests - self._warmup)

    def _at(self, amount: int) -> Result:
        if amount not in self._tried:
            capacity = Capacity(amount, self._unit)
            self._tried[amount] = measure(self._contender, self._trace, capacity, self._warmup)
        return self._tried[amount]


def _smallest(reaches: Callable[[int], bool], everything: int) -> int:
    """An amount that reaches where one less does not, or `everything` if there is none.

    More room can cost some policies hits, so the search climbs from below before it halves.
    """
    # A policy that admits only the keys it remembers still gains beyond room for everything.
    ceiling = next((amount for amount in (everything, 2 * everything) if reaches(amount)), None)
    if ceiling is None:
        return everything
    low, high = 0, max(1, everything >> 10)
    while not reaches(high):
        low, high = high, min(2 * high, ceiling)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return high
