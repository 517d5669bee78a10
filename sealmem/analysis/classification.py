"""Which keys are hot, warm and cold."""

import csv
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.amounts import Capacity, parse_capacity, parse_ratio
from sealmem.analysis.logs.chunks import COLD, HOT, WARM
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.read_options import LogOptions, spells_out_options
from sealmem.analysis.logs.reader import Log
from sealmem.analysis.logs.reading import Need, Needs
from sealmem.analysis.logs.trace import Progress, Trace, as_trace
from sealmem.analysis.output import replacing
from sealmem.analysis.simulation.runs import Contender, advance
from sealmem.analysis.wording import describe
from sealmem.cells import escape_cell
from sealmem.errors import InputError
from sealmem.policies.registry import PolicyChoice

DEFAULT_POLICY, DEFAULT_HOT = "arcold", "10%"
_DELETED = -1
_NAMES = {HOT: "hot", WARM: "warm", COLD: "cold", _DELETED: "deleted"}


@dataclass(frozen=True)
class TableTiers:
    """One table's keys by tier. `requests` are those that the policy saw.

    `deleted` includes expired keys. If `sample` is set, the counts are estimates.
    """

    table: str
    hot: int
    warm: int
    cold: int
    deleted: int
    requests: int
    holdout_requests: int | None = None
    holdout_hits: int | None = None
    holdout_hit_ratio: float | None = None
    sample: float | None = None


class KeyTier(NamedTuple):
    """A key as text, and whether it is "hot", "warm" or "cold"."""

    table: str
    key: str
    tier: str


class HotKey(NamedTuple):
    """One of the most requested keys. Its tier may also be "deleted"."""

    table: str
    key: str
    requests: int
    tier: str


class Classification(Sequence[TableTiers]):
    """A sequence with one summary for each table. `rows` and `write_csv` name the keys.

    Attributes:
        policy, capacity, unit: what was simulated.
        holdout_hit_ratio: over all tables, or None without a holdout.
        description: what the log holds, and how it was read.
        sample: the share of the keys that was kept, or None. Only those keys can be named.
    """

    def __init__(self, trace: Trace, contender: Contender, capacity: Capacity, seen: int) -> None:
        stop = trace.events_in(seen)
        simulator = contender.start(trace, capacity, trace.kept_of(seen))
        advance(simulator, trace, 0, stop, horizon=stop)
        self.policy, self.capacity, self.unit = contender.label, capacity.amount, capacity.unit
        self.description, self.sample = f"{trace.name}: {describe(trace)}", trace.sample
        self._keys, self._table_names = trace.keys, trace.tables
        self._tiers = np.where(trace.deleted_keys(stop), _DELETED, simulator.tiers())
        self._requests = trace.request_counts(0, stop)
        held_out = trace.request_counts(stop) if seen < trace.requests else None
        self._tables = self._summarize(held_out, trace)
        self.holdout_hit_ratio = (
            None if held_out is None else float(held_out[self._tiers == HOT].sum() / held_out.sum())
        )

    def __repr__(self) -> str:
        return f"Classification({self._tables})"

    def __len__(self) -> int:
        return len(self._tables)

    @overload
    def __getitem__(self, index: int) -> TableTiers: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[TableTiers]: ...
    def __getitem__(self, index: int | slice) -> TableTiers | Sequence[TableTiers]:
        return self._tables[index]

    def rows(self) -> Iterator[KeyTier]:
        """Name every key that is not deleted.

        Yields:
            A `KeyTier` for each: hot, warm, then cold keys, the most requested first.
        """
        order = np.lexsort((-self._requests, -self._tiers))
        order = order[self._tiers[order] != _DELETED]
        tables = self._keys.tables()
        for id, table, tier in zip(order, tables[order], self._tiers[order], strict=True):
            yield KeyTier(self._table_names[table], decode(self._keys.text(id)), _NAMES[tier])

    def hottest(self, count: int = 10) -> list[HotKey]:
        """Name the keys with the most requests before any holdout.

        Args:
            count: the most keys to name.

        Returns:
            A `HotKey` for each, the busiest first.
        """
        tables = self._keys.tables()
        return [
            HotKey(
                self._table_names[tables[id]],
                decode(self._keys.text(id)),
                int(self._requests[id]),
                _NAMES[self._tiers[id]],
            )
            for id in np.argsort(-self._requests, kind="stable")[: max(count, 0)]
            if self._requests[id]
        ]

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `rows()` as `table,key,tier`, which `Store.preload` reads.

        Args:
            path: the file. One that exists is replaced.

        Raises:
            StorageError: the file cannot be written.
        """
        with (
            replacing(path) as draft,
            draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        ):
            plain = csv.writer(file, lineterminator="\n")
            quoted = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
            plain.writerow(KeyTier._fields)
            for table, key, tier in self.rows():
                # Before Python 3.13 a carriage return goes unquoted unless it ends the lines.
                writer = quoted if "\r" in key or "\r" in table else plain
                writer.writerow((escape_cell(table), escape_cell(key), tier))

    def _summarize(self, held_out: NDArray[np.int64] | None, trace: Trace) -> list[TableTiers]:
        tables = self._keys.tables()

        def totals(amounts: NDArray[Any]) -> list[int]:
            return [
                trace.scaled(total)
                for total in np.bincount(tables, amounts, len(self._table_names))
            ]

        columns: list[Sequence[Any]] = [
            self._table_names,
            *(totals(self._tiers == tier) for tier in (HOT, WARM, COLD, _DELETED)),
            totals(self._requests),
        ]
        if held_out is not None:
            requests, hits = totals(held_out), totals(held_out * (self._tiers == HOT))
            ratios = [
                hit / asked if asked else None for hit, asked in zip(hits, requests, strict=True)
            ]
            columns += [requests, hits, ratios]
        summaries = (
            replace(TableTiers(*row), sample=self.sample) for row in zip(*columns, strict=True)
        )
        return sorted(summaries, key=lambda summary: summary.table)


@spells_out_options
def classify(
    log: Log | Trace,
    *,
    policy: PolicyChoice = DEFAULT_POLICY,
    hot: int | str = DEFAULT_HOT,
    holdout: float | str | None = None,
    progress: Progress | None = None,
    **options: Unpack[LogOptions],
) -> Classification:
    """Simulate a log: keys that the policy then holds are hot, its ghosts warm, the others cold.

    Args:
        log: a `Trace`, or anything that `load_trace` takes.
        policy: a name with its parameters, or a `Policy` subclass.
        hot: the hot set's size: keys (1000), a share of them ("10%") or bytes ("64MiB").
        holdout: hide this share of the requests, at the log's end, and score the hot set on them.
        progress: called with a stage's name, the work done, and the total or None.

    Returns:
        A `Classification`.

    Raises:
        InputError: an argument has a value that is not accepted.
        TraceError: the log cannot be read, or its keys do not fit in memory.
    """
    contender, asked = Contender.of(policy), parse_capacity(hot)
    share = 0 if holdout in (None, 0, "0") else parse_ratio(holdout or 0, "the holdout")
    needs = Needs(sizes=Need.YES if asked.unit == "bytes" else Need.NO)
    with as_trace(log, options, needs, progress) as trace:
        seen = trace.requests - round(share * trace.requests)
        if share and not 0 < seen < trace.requests:
            raise InputError(
                f"{trace.name}: {trace.requests:,} requests are too few for a holdout of {share:g}"
            )
        return Classification(trace, contender, asked.resolve(trace), seen)
