"""Where a sweep's runs happen: in this process, on this machine's cores, or on Dask."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from typing import Any

from sealmem.analysis.extras import require
from sealmem.analysis.logs.trace import SAMPLE_HINT, Trace
from sealmem.analysis.simulation.runs import Result, Run
from sealmem.errors import Error, InputError
from sealmem.machine import usable_cores

# Each run's place in the list with its result, or why it failed, in the order that they end.
Outcomes = Iterator[tuple[int, Result | str]]
Runner = Callable[[Trace, Sequence[Run]], Outcomes]

_WORTH_FORKING = 2_000_000  # accesses to simulate
_CONNECT_SECONDS = 5
_inherited: list[tuple[Trace, Sequence[Run]]] = []


@contextmanager
def open_runner(workers: int | None, scheduler: Any) -> Iterator[Runner]:
    if workers is not None and (isinstance(workers, bool) or workers < 1):
        raise InputError(
            f"workers cannot be {workers!r}; accepted: 1 or more, or None for all cores"
        )
    if scheduler is None:
        yield partial(_on_cores, workers or usable_cores())
    elif isinstance(scheduler, str):
        with _connect(scheduler) as client:
            yield partial(_on_dask, client)
    else:
        yield partial(_on_dask, scheduler)


def _attempt(trace: Trace, run: Run) -> Result | str:
    try:
        return run.on(trace)
    except MemoryError:
        return f"there is not enough memory; {SAMPLE_HINT}"
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _on_cores(workers: int, trace: Trace, runs: Sequence[Run]) -> Outcomes:
    passes = sum(20 if isinstance(run.goal, float) else 1 for run in runs)
    # A worker of a multiprocessing.Pool may have no children.
    workers = 1 if multiprocessing.current_process().daemon else workers
    if min(workers, len(runs)) == 1 or passes * trace.events < _WORTH_FORKING:
        yield from enumerate(_attempt(trace, run) for run in runs)
        return
    if any(run.contender.builtin == "belady" for run in runs):
        trace.next_uses(trace.events)
    # A worker that dies takes the pool with it. The rest then run singly, to find the culprit.
    pending = set(range(len(runs)))
    for place, outcome in _forked(workers, trace, runs, sorted(pending)):
        pending.remove(place)
        yield place, outcome
    for place in sorted(pending):
        alone = dict(_forked(1, trace, runs, [place]))
        yield place, alone.get(place, f"its process died, perhaps out of memory; {SAMPLE_HINT}")


def _forked(workers: int, trace: Trace, runs: Sequence[Run], places: Sequence[int]) -> Outcomes:
    """Forked, so that workers inherit the trace and any policy class, and nothing is pickled."""
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(min(workers, len(places)), context, _start_worker, (trace, runs))
    try:
        futures = {pool.submit(_attempt_inherited, place): place for place in places}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                yield futures[future], future.result()
    except BrokenProcessPool:
        return
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(trace: Trace, runs: Sequence[Run]) -> None:
    _inherited[:] = [(trace, runs)]
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _attempt_inherited(place: int) -> Result | str:
    trace, runs = _inherited[0]
    return _attempt(trace, runs[place])


def _connect(address: str) -> Any:
    distributed = require("distributed", "dask", "--scheduler")
    if not address.strip():
        raise InputError("the scheduler's address is empty; it looks like tcp://HOST:8786")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Error(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _on_dask(client: Any, trace: Trace, runs: Sequence[Run]) -> Outcomes:
    distributed = require("distributed", "dask", "--scheduler")
    try:
        [shared] = client.scatter([trace], hash=False, timeout=_CONNECT_SECONDS)
    except TimeoutError:
        raise Error("the Dask scheduler has no workers") from None
    futures = {client.submit(_attempt, shared, run, pure=False): at for at, run in enumerate(runs)}
    for future in distributed.as_completed(futures, loop=client.loop):
        try:
            outcome = future.result()
        except Exception as error:
            outcome = f"{type(error).__name__} on the cluster: {error}"
        yield futures[future], outcome
