"""One policy on one log: at a capacity, or in search of the capacity that reaches a target."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from sealmem.analysis.amounts import Capacity, Unit
from sealmem.analysis.logs.trace import Trace
from sealmem.analysis.simulation.lru_curve import lru_hits
from sealmem.analysis.simulation.simulator import ForwardSimulator, ResidencySimulator, Simulator
from sealmem.policies.offline.forward import Forward
from sealmem.policies.registry import PolicyChoice, PolicyFactory, online_factory, parse_policy


@dataclass(frozen=True)
class Result:
    """One policy at one capacity. A list of these goes straight into a DataFrame."""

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
        """An empty simulator, of which the policy may see this many requests."""
        keys, entries, budget = trace.distinct_keys, capacity.amount, 0
        if capacity.unit == "bytes":
            budget = capacity.amount
            entries = max(1, min(budget * keys // max(trace.footprint, 1), 16 * keys))
        if self.builtin == "forward" and isinstance(forward := self.build(), Forward):
            return ForwardSimulator(forward, keys, requests, entries, budget)
        return ResidencySimulator(self.build, trace.positions, entries, budget)


def advance(simulator: Simulator, trace: Trace, start: int, stop: int, horizon: int) -> None:
    """Simulate a range of events. Belady may look as far as `horizon`."""
    for first, chunk in trace.chunks(start, stop):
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
            return self._measure(trace, self.goal)
        return self._size(trace, self.goal)

    def _measure(self, trace: Trace, capacity: Capacity) -> Result:
        started = time.perf_counter()
        simulator = self.contender.start(trace, capacity, trace.requests)
        first, requests = trace.events_in(self.warmup), trace.requests - self.warmup
        advance(simulator, trace, 0, first, trace.events)
        simulator.start_counting()
        advance(simulator, trace, first, trace.events, trace.events)
        byte_ratio = simulator.hit_bytes / max(simulator.requested_bytes, 1)
        return Result(
            trace=trace.name,
            policy=self.contender.label,
            capacity=capacity.amount,
            unit=capacity.unit,
            requests=requests,
            hits=simulator.hits,
            ghost_hits=simulator.ghost_hits,
            hit_ratio=simulator.hits / requests,
            write_backs=simulator.write_backs,
            seconds=time.perf_counter() - started,
            byte_hit_ratio=byte_ratio if trace.has_sizes else None,
            skipped=trace.skipped,
        )

    def _size(self, trace: Trace, target: float) -> Result:
        started = time.perf_counter()
        unit: Unit = "bytes" if trace.has_sizes else "entries"
        everything = max(trace.footprint, 1) if trace.has_sizes else trace.distinct_keys
        measure = cache(lambda amount: self._measure(trace, Capacity(amount, unit)))
        if self.contender.builtin == "lru" and not trace.has_sizes:
            ratios = lru_hits(trace, self.warmup) / (trace.requests - self.warmup)
            amount = min(int(np.searchsorted(ratios, target)), everything)
        else:
            amount = _smallest(lambda amount: measure(amount).hit_ratio >= target, everything)
        result = measure(amount)
        seconds = time.perf_counter() - started
        return replace(result, target=target, reached=result.hit_ratio >= target, seconds=seconds)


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
