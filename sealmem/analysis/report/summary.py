"""One log's results as tables and a sentence of advice."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sealmem.analysis.logs.reading import counted
from sealmem.analysis.logs.trace import Trace
from sealmem.analysis.simulation.runs import Result
from sealmem.analysis.wording import amount, percent
from sealmem.errors import InputError
from sealmem.policies.registry import parse_policy
from sealmem.sizes import format_size

# More memory is advised while it buys more than this much hit ratio.
_WORTHWHILE_GAIN = 0.02
_MOST_COLUMNS = 8


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Summary:
    name: str
    description: str
    page_size: int | None
    has_writes: bool
    results: Sequence[Result]

    @classmethod
    def of(cls, trace: Trace, results: Sequence[Result]) -> "Summary":
        parts = [counted(trace.requests, "request"), counted(trace.distinct_keys, "distinct key")]
        others = {"write": trace.writes, "delete": trace.deletes, "skipped row": trace.skipped}
        parts += [counted(count, noun) for noun, count in others.items() if count]
        if results and (warmup := trace.requests - results[0].requests):
            parts.append(f"a warm-up of {warmup:,}")
        description = f"{', '.join(parts)} (read as {trace.layout})"
        return cls(trace.name, description, trace.page_size, trace.writes > 0, results)

    @property
    def swept(self) -> list[Result]:
        return [result for result in self.results if result.target is None]

    @property
    def sized(self) -> list[Result]:
        return [result for result in self.results if result.target is not None]

    def tables(self) -> Iterator[Table]:
        has_sizes = any(result.byte_hit_ratio is not None for result in self.swept)
        title = "Request hit ratio" if has_sizes else "Hit ratio"
        yield from self._by_capacity(title, lambda result: percent(result.hit_ratio))
        if has_sizes:
            yield from self._by_capacity("Byte hit ratio", lambda one: percent(one.byte_hit_ratio))
        if any(result.share_of_belady is not None for result in self.swept):
            title = "Share of Belady's hits"
            yield from self._by_capacity(title, lambda one: percent(one.share_of_belady, 1))
        if self.has_writes:
            yield from self._by_capacity("Write-backs", lambda result: f"{result.write_backs:,}")
        if sized := self.sized:
            rows = [
                (
                    one.policy,
                    self._room(one) if one.reached else "out of reach",
                    percent(one.hit_ratio),
                )
                for one in sized
            ]
            title = f"Smallest capacity for a hit ratio of {percent(sized[0].target)}"
            yield Table(title, ("policy", "capacity", "hit ratio"), rows)

    def choice(self) -> Result | None:
        """The run to recommend: the least memory that reaches the target or nears the best."""
        if reached := [one for one in self.sized if one.reached and is_online(one.policy)]:
            return min(reached, key=lambda one: (one.capacity, -one.hits))
        if not (candidates := self._candidates()):
            return None
        best = max(one.hit_ratio for one in candidates)
        near = [one for one in candidates if one.hit_ratio >= best - _WORTHWHILE_GAIN]
        return min(near, key=lambda one: (one.capacity, -one.hits, one.write_backs))

    def advice(self) -> str:
        sentences = []
        choice = self.choice()
        online = [one for one in self.sized if is_online(one.policy)]
        if online and not any(one.reached for one in online):
            best = percent(max(one.hit_ratio for one in online))
            sentences.append(
                f"No capacity reaches {percent(online[0].target)}: even with room for every key "
                f"the hit ratio is {best}, since a key's first request is a miss."
            )
        if choice and not choice.hits:
            sentences.append("No online policy scores a hit at these capacities.")
        elif choice:
            sentences.append(
                f"Use {choice.policy} with room for {self._room(choice)}: it serves "
                f"{percent(choice.hit_ratio)} of the requests from memory"
                f"{self._against_lru(choice)}."
            )
            sentences.append(self._outlook(choice))
        return " ".join(filter(None, sentences))

    def _candidates(self) -> list[Result]:
        online = [one for one in self.swept if is_online(one.policy)]
        return [one for one in online if one.unit == "bytes"] or online

    def _against_lru(self, choice: Result) -> str:
        for lru in self.results:
            if lru.policy.lower() != "lru" or lru is choice or lru.target != choice.target:
                continue
            if lru.reached:
                return f", which takes lru {self._room(lru)}"
            if (lru.capacity, lru.unit) == (choice.capacity, choice.unit):
                return f", against {percent(lru.hit_ratio)} for lru"
        return ""

    def _outlook(self, choice: Result) -> str:
        candidates = self._candidates()
        if choice.target is not None or len({one.capacity for one in candidates}) == 1:
            return ""
        largest = max(candidates, key=lambda one: (one.capacity, one.hits))
        if largest.capacity == choice.capacity:
            return "That is the largest capacity tried, and a larger one may still gain."
        return f"With {self._room(largest)} the best is {percent(largest.hit_ratio)}."

    def _room(self, result: Result) -> str:
        return amount(result.capacity, result.unit, self.page_size)

    def _by_capacity(self, title: str, cell: Callable[[Result], str]) -> Iterator[Table]:
        cells = {(one.policy, one.capacity, one.unit): cell(one) for one in self.swept}
        policies = dict.fromkeys(one.policy for one in self.swept)
        capacities = list(dict.fromkeys((one.capacity, one.unit) for one in self.swept))
        for start in range(0, len(capacities), _MOST_COLUMNS):
            part = capacities[start : start + _MOST_COLUMNS]
            headers = [format_size(size) if unit == "bytes" else f"{size:,}" for size, unit in part]
            rows = [[name, *(cells.get((name, *at), "failed") for at in part)] for name in policies]
            yield Table(f"{title}, by capacity", ["policy", *headers], rows)


def is_online(policy: str) -> bool:
    try:
        return parse_policy(policy)[0].online
    except InputError:
        return True  # a user's own class
