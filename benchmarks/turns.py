"""Contestants in processes of their own, of which one runs at a time.

A machine's speed drifts over seconds. Contestants that pass the turn after each equal share of
their work meet the same drift, so it leaves their ratio alone.
"""

import multiprocessing
import sys
from collections.abc import Callable, Mapping
from itertools import count
from multiprocessing.connection import Connection
from typing import TypeVar

Result = TypeVar("Result")

_referee: Connection | None = None
_calls = count(1)


def pass_turn(every: int = 1) -> None:
    """Let the others run, at one call in so many. A turn should outlast refilling the caches."""
    if _referee is not None and next(_calls) % every == 0:
        _referee.send(())
        _referee.recv()


def play(contestants: Mapping[str, Callable[[], Result]]) -> dict[str, Result]:
    """One that never passes its turn has ended before the next one starts."""
    context = multiprocessing.get_context("spawn")
    players = {}
    results: dict[str, Result] = {}
    try:
        while len(results) < len(contestants):
            for name in [name for name in contestants if name not in results]:
                if name not in players:
                    ours, theirs = context.Pipe()
                    process = context.Process(target=_take_part, args=(contestants[name], theirs))
                    process.start()
                    theirs.close()
                    players[name] = process, ours
                process, ours = players[name]
                try:
                    ours.send(())
                    outcome = ours.recv()
                except (EOFError, OSError):
                    sys.exit(f"{name} failed.")
                if outcome:
                    (results[name],) = outcome
                    process.join()
    finally:
        for process, _ in players.values():
            process.kill()
    return results


def _take_part(contestant: Callable[[], object], referee: Connection) -> None:
    global _referee
    _referee = referee
    referee.recv()
    referee.send((contestant(),))
