"""One log's results as tables."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sealmem.analysis.classification import HotKey
from sealmem.analysis.logs.trace import Progress, Trace
from sealmem.analysis.simulation.runs import Contender, Result
from sealmem.analysis.simulation.sizing import Sizing
from sealmem.analysis.wording import amount, clip, describe, percent, table_names
from sealmem.errors import InputError
from sealmem.policies.registry import parse_policy
from sealmem.sizes import format_size

_MOST_COLUMNS, _COLUMN_GAP = 8, 3


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Summary:
    name: str
    description: str
    page_size: int | None
    sample: float | None
    has_writes: bool
    has_unused_sizes: bool
    results: Sequence[Result]
    sizing: Sizing | None  # None if every run failed

    @classmethod
    def of(
        cls, trace: Trace, results: Sequence[Result], progress: Progress | None = None
    ) -> "Summary":
        warmup = trace.requests - results[0].requests if results else 0
        best = builtin_named(_best_policy(results))
        return cls(
            trace.name,
            describe(trace, warmup),
            trace.page_size,
            trace.sample,
            trace.writes > 0,
            trace.offers_sizes and not trace.has_sizes,
            results,
            Sizing.of(trace, results, best, progress) if results else None,
        )

    @property
    def swept(self) -> list[Result]:
        return [result for result in self.results if result.target is None]

    @property
    def sized(self) -> list[Result]:
        return [result for result in self.results if result.target is not None]

    @property
    def reads_differ(self) -> bool:
        return any(
            one.reads and percent(one.read_hit_ratio) != percent(one.hit_ratio)
            for one in self.swept
        )

    def tables(self, width: int | None = None) -> Iterator[Table]:
        """With more capacities than fit in `width` characters, a table comes in parts."""
        for table in self._tables(width):
            yield table._replace(title=table.title + " (sampled)" * bool(self.sample))

    def best_policy(self) -> str | None:
        return _best_policy(self.results)

    def choice(self) -> Result | None:
        """The run to recommend: the least memory that reaches the target, or most of the best."""
        if reached := [one for one in self.sized if one.reached and is_online(one.policy)]:
            return min(reached, key=lambda one: (one.capacity, -one.hits))
        return self.sizing.choice() if self.sizing else None

    def room(self, result: Result) -> str:
        return amount(result.capacity, result.unit, self.page_size)

    def _tables(self, width: int | None) -> Iterator[Table]:
        has_sizes = any(result.byte_hit_ratio is not None for result in self.swept)
        cells: dict[str, Callable[[Result], str]] = {
            "Request hit ratio" if has_sizes else "Hit ratio": lambda one: percent(one.hit_ratio)
        }
        if self.reads_differ:
            cells["Read hit ratio"] = lambda one: percent(one.read_hit_ratio)
        if has_sizes:
            cells["Byte hit ratio"] = lambda one: percent(one.byte_hit_ratio)
        if any(result.share_of_belady is not None for result in self.swept):
            cells["Share of Belady's hits"] = lambda one: percent(one.share_of_belady, 1)
        if self.has_writes:
            cells["Write-backs"] = lambda one: f"{one.write_backs:,}"
        for title, cell in cells.items():
            yield from self._by_capacity(title, cell, width)
        if self.sized:
            yield self._for_target()
        if self.sizing and self.sizing.steps:
            yield self._for_shares(self.sizing)

    def _by_capacity(
        self, title: str, cell: Callable[[Result], str], width: int | None
    ) -> Iterator[Table]:
        cells = {(one.policy, one.capacity, one.unit): cell(one) for one in self.swept}
        policies = dict.fromkeys(one.policy for one in self.swept)
        headers = {
            (one.capacity, one.unit): format_size(one.capacity)
            if one.unit == "bytes"
            else f"{one.capacity:,}"
            for one in self.swept
        }
        columns = _MOST_COLUMNS
        if width and cells:
            room = width - max(map(len, ["policy", *policies]))
            widest = max(map(len, [*headers.values(), *cells.values()]))
            columns = max(1, min(columns, room // (widest + _COLUMN_GAP)))
        for start in range(0, len(headers), columns):
            part = list(headers)[start : start + columns]
            rows = [[name, *(cells.get((name, *at), "failed") for at in part)] for name in policies]
            yield Table(f"{title}, by capacity", ["policy", *(headers[at] for at in part)], rows)

    def _for_target(self) -> Table:
        rows = [
            (one.policy, self.room(one) if one.reached else "out of reach", percent(one.hit_ratio))
            for one in self.sized
        ]
        title = f"Smallest capacity for a hit ratio of {percent(self.sized[0].target)}"
        return Table(title, ("policy", "capacity", "hit ratio"), rows)

    def _for_shares(self, sizing: Sizing) -> Table:
        rows = []
        for share, reached in sizing.steps.items():
            rooms = {one.policy: self.room(one) for one in reached}
            cells = (rooms.get(policy, "out of reach") for policy in sizing.policies)
            rows.append((f"{share:.0%}", percent(share * sizing.ceiling.hit_ratio), *cells))
        title = "Smallest capacity for a share of the best possible hit ratio"
        return Table(title, ("share", "hit ratio", *sizing.policies), rows)


def hottest_table(keys: Sequence[HotKey], tables: Sequence[str], sample: float | None) -> Table:
    """Without a column of tables, if the log names none."""
    names, start = table_names(tables), 0 if any(tables) else 1
    rows = [
        (names[one.table], clip(one.key), one.tier, f"{one.requests:,}")[start:] for one in keys
    ]
    title = "The hottest keys" + " in the sample" * bool(sample)
    return Table(title, ("table", "key", "tier", "requests")[start:], rows)


def is_online(policy: str) -> bool:
    try:
        return parse_policy(policy)[0].online
    except InputError:
        return True  # a user's own class


def builtin_named(label: str | None) -> Contender | None:
    """A result holds only the name of a user's own policy, which cannot be run again from that."""
    try:
        return Contender.of(label) if label else None
    except InputError:
        return None


def _best_policy(results: Sequence[Result]) -> str | None:
    """The online policy with the most hits over the sweep, in bytes if it has such capacities."""
    online = [one for one in results if one.target is None and is_online(one.policy)]
    hits: Counter[str] = Counter()
    for one in [one for one in online if one.unit == "bytes"] or online:
        hits[one.policy] += one.hits
    return max(hits, key=hits.__getitem__, default=None)
