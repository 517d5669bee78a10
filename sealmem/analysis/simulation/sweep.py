"""Many logs, policies and capacities in one call."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

from sealmem.analysis.amounts import (
    AskedCapacity,
    AskedWarmup,
    Capacity,
    Warmup,
    as_list,
    parse_capacity,
    parse_ratio,
    parse_warmup,
    times_for,
    warmup_requests,
)
from sealmem.analysis.logs.read_options import LogOptions, spells_out_options
from sealmem.analysis.logs.reader import Log
from sealmem.analysis.logs.reading import Need, Needs, logger
from sealmem.analysis.logs.trace import Progress, Trace, as_trace
from sealmem.analysis.simulation.runs import Contender, Result, Run, policy_list
from sealmem.analysis.simulation.workers import Runner, open_runner
from sealmem.analysis.wording import amount
from sealmem.errors import Error, InputError, TraceError
from sealmem.policies.registry import PolicyChoice

DEFAULT_POLICIES = ("lru", "2qcold", "arcold", "arc", "lirs", "s3-fifo", "auto", "belady")
DEFAULT_CAPACITIES = ("1%", "2%", "5%", "10%", "20%", "50%")
_FEWEST_TRUSTED_ENTRIES = 50

Policies = PolicyChoice | Iterable[PolicyChoice] | None
Capacities = int | str | Iterable[int | str] | None


class SweepError(Error):
    """Some runs failed. `failures` names each with its cause, and `results` holds the others."""

    def __init__(self, failures: Sequence[str], results: Sequence[Result] = ()) -> None:
        super().__init__(failures)
        self.failures, self.results = list(failures), list(results)

    def __str__(self) -> str:
        return "\n".join(self.failures)


@spells_out_options
def simulate(
    *logs: Log | Trace,
    policies: Policies = None,
    capacities: Capacities = None,
    target: float | str | None = None,
    warmup: Warmup = 0,
    workers: int | None = 1,
    scheduler: Any = None,
    progress: Progress | None = None,
    **options: Unpack[LogOptions],
) -> list[Result]:
    """Simulate each log under each policy at each capacity.

    Args:
        logs: each a `Trace`, or anything that `load_trace` takes. With `join`, they are one log.
        policies: names with their parameters, `Policy` subclasses, or "all". By default eight.
        capacities: entries (1000), shares of the distinct keys ("5%") or bytes ("64MiB").
            By default 1% to 50%, or none if there is a target.
        target: also find the smallest capacity at which each policy reaches this hit ratio.
        warmup: what is not counted: a number of requests, a share ("10%") or a duration ("1h").
        workers: the processes to use; None is one for each core that may be used.
        scheduler: a Dask address or client, to run on instead.
        progress: called with a stage's name, the work done, and the total or None.

    Returns:
        A `Result` for each log, policy and capacity, in that order.

    Raises:
        InputError: an argument has a value that is not accepted.
        TraceError: a log cannot be read, or its keys do not fit in memory.
        SweepError: some runs failed. It holds the results of the others.
    """
    sweep = Sweep.of(policies, capacities, target, warmup)
    results: list[Result] = []
    failures: list[str] = []
    for outcome in sweep.run(logs, options, workers, scheduler, progress):
        results += outcome.results
        failures += outcome.failures
    if failures:
        raise SweepError(failures, results)
    return results


@dataclass(frozen=True)
class Outcome:
    """All of one log's runs. The trace is open until the next outcome is asked for."""

    trace: Trace
    results: list[Result]
    failures: list[str]


@dataclass(frozen=True)
class Sweep:
    """What to run on each log, checked before any log is read."""

    contenders: Sequence[Contender]
    capacities: Sequence[AskedCapacity]
    target: float | None
    warmup: AskedWarmup

    @classmethod
    def of(
        cls,
        policies: Policies,
        capacities: Capacities,
        target: float | str | None,
        warmup: Warmup,
    ) -> "Sweep":
        if capacities is None:
            capacities = DEFAULT_CAPACITIES if target is None else ()
        asked = [parse_capacity(capacity) for capacity in as_list(capacities)]
        choices = policy_list(DEFAULT_POLICIES if policies is None else policies)
        contenders = [Contender.of(choice) for choice in choices]
        if not contenders or (not asked and target is None):
            raise InputError("there is nothing to run: give at least one policy and one capacity")
        ratio = None if target is None else parse_ratio(target, "the target")
        return cls(contenders, asked, ratio, parse_warmup(warmup))

    def run(
        self,
        logs: Sequence[Log | Trace],
        options: Mapping[str, Any],
        workers: int | None,
        scheduler: Any,
        progress: Progress | None,
        extras: Needs = Needs(),  # noqa: B008
    ) -> Iterator[Outcome]:
        """`extras` is what to read beyond the needs of the runs."""
        _check_logs(logs)
        if options.get("join") and not isinstance(logs[0], list | tuple):
            logs = [list(logs)]
        in_bytes = any(capacity.unit == "bytes" for capacity in self.capacities)
        needs = Needs(Need.YES if in_bytes else extras.sizes, times_for(self.warmup, extras.times))
        with open_runner(workers, scheduler) as runner:
            for log in logs:
                with as_trace(log, options, needs, progress) as trace:
                    yield self._run_trace(trace, runner, progress)

    def _run_trace(self, trace: Trace, runner: Runner, progress: Progress | None) -> Outcome:
        warmup = warmup_requests(self.warmup, trace)
        goals: list[Capacity | float] = [
            *dict.fromkeys(capacity.resolve(trace) for capacity in self.capacities),
            *([] if self.target is None else [self.target]),
        ]
        runs = [Run(contender, goal, warmup) for contender in self.contenders for goal in goals]
        ended: dict[int, Result | str] = {}
        report = progress or (lambda *_: None)
        report(f"simulating {trace.name}", 0, len(runs))
        for place, outcome in runner(trace, runs):
            ended[place] = outcome
            report(f"simulating {trace.name}", len(ended), len(runs))
        results, failures = [], []
        for place, run in enumerate(runs):
            if isinstance(outcome := ended[place], str):
                failures.append(f"{run} failed on {trace.name}: {outcome}")
            else:
                results.append((run, outcome))
        _warn_of_small_samples(trace, [result for _, result in results])
        return Outcome(trace, _beside_belady(results), failures)


def _check_logs(logs: Sequence[Log | Trace]) -> None:
    """Fail at once, not after the logs before a mistyped one have run."""
    if not logs:
        raise TypeError("simulate needs at least one log")
    paths = [log for log in logs if isinstance(log, str | os.PathLike)]
    if paths.count("-") > 1:
        raise InputError("standard input ('-') can be read only once")
    for path in paths:
        if path != "-" and not os.path.exists(path):
            raise TraceError(f"{os.fspath(path)}: there is no such file")


def _warn_of_small_samples(trace: Trace, results: Sequence[Result]) -> None:
    def entries(result: Result) -> float:
        if result.unit == "bytes":
            return result.capacity * trace.key_count / max(trace.footprint, 1)
        return result.capacity * trace.rate

    small = [one for one in results if trace.sample and entries(one) < _FEWEST_TRUSTED_ENTRIES]
    if small:
        largest = max(small, key=entries)
        logger.warning(
            "%s: the sample is too small to trust at capacities up to %s, where it leaves room for "
            "under %d entries; give a larger --sample",
            trace.name,
            amount(largest.capacity, largest.unit),
            _FEWEST_TRUSTED_ENTRIES,
        )


def _beside_belady(results: Sequence[tuple[Run, Result]]) -> list[Result]:
    bounds = {
        run.goal: result.hits
        for run, result in results
        if run.contender.builtin == "belady" and result.target is None
    }
    return [
        replace(result, share_of_belady=result.hits / bounds[run.goal])
        if bounds.get(run.goal)
        else result
        for run, result in results
    ]
