"""Replays a run's recorded accesses, for the policies that need the whole log."""

from dataclasses import replace
from time import perf_counter
from typing import Any

import sealmem
from tpcc.progress import Progress
from tpcc.result import Result, TableResult, hit_ratios
from tpcc.settings import PathLike, PolicyChoice, Settings

_NOT_REPLAYED: dict[str, Any] = dict.fromkeys(
    (
        *("memory", "overflow", "warm_hits", "load_seconds", "seconds", "txn_per_s"),
        *("new_orders_per_min", "mean_ms", "p99_ms", "timings"),
    )
)


class Recording:
    """The log of `run`. It begins with the load, so a replay starts where a live run does."""

    def __init__(self, log: PathLike, run: Result) -> None:
        self._run = run
        self._trace = sealmem.load_trace(log)

    def close(self) -> None:
        self._trace.close()

    def replay(self, settings: Settings, progress: Progress) -> Result:
        run, cap = self._run, settings.hot_rows
        assert cap
        assert run.tables
        progress("replaying", 0)
        hits, ghost_hits = self._hits(settings.policy, cap)
        progress("replaying", 0.5)
        start = perf_counter()
        tiers = sealmem.classify(self._trace, policy=self._ranking_once(settings.policy), hot=cap)
        classify_seconds = perf_counter() - start
        if settings.tiers is not None:
            progress("writing the tiers", 0)
            tiers.write_csv(settings.tiers)
        counts = {one.table: (one.hot, one.warm, one.cold) for one in tiers}
        hot, warm, cold = map(sum, zip(*counts.values(), strict=True))
        fields: dict[str, Any] = hit_ratios(hits, run.accesses or 0, run.inserts or 0)
        return replace(
            run,
            offline=True,
            policy=settings.policy_name,
            hot_rows_limit=cap,
            hits=hits,
            ghost_hits=ghost_hits,
            hot_rows=hot,
            warm_rows=warm,
            cold_rows=cold,
            tables={
                name: TableResult(table.rows, *counts[name], table.accesses, None)
                for name, table in run.tables.items()
            },
            classify_seconds=classify_seconds,
            **fields,
            **_NOT_REPLAYED,
        )

    def _hits(self, policy: PolicyChoice, cap: int) -> tuple[int, int]:
        """The hits and the ghost hits, after the load and the warm-up."""
        if not self._run.accesses:
            return 0, 0
        unmeasured = self._trace.requests - self._run.accesses
        (one,) = sealmem.simulate(self._trace, policies=[policy], capacities=cap, warmup=unmeasured)
        return one.hits, one.ghost_hits

    def _ranking_once(self, policy: PolicyChoice) -> PolicyChoice:
        """To name the hot rows Forward needs only its last ranking, so it is not timed on more."""
        if isinstance(policy, str) and policy.strip().lower().startswith("forward"):
            return f"{policy}:period={self._trace.requests}"
        return policy
