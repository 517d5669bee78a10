"""The sentences about a set of runs, on the terminal and on the page alike."""

from collections.abc import Iterator, Sequence

from tpcc.report.grid import by_mode, grid_of, hit_ratio, means
from tpcc.result import HotTuple, Result
from tpcc.settings import needs_whole_log

# Smaller leads are called level: half a point of hit ratio, and a twentieth of the throughput.
_LEVEL_HITS, _LEVEL_SPEED = 0.005, 1.05


def label(policy_or_engine: str, hot_rows: int | None) -> str:
    return policy_or_engine if hot_rows is None else f"{policy_or_engine} K={hot_rows:,}"


def label_of(result: Result) -> str:
    return label(result.policy or result.engine, result.hot_rows_limit)


def setting(results: Sequence[Result]) -> str:
    first = results[0]
    parts = [f"{first.warehouses} warehouse{'s' * (first.warehouses > 1)}"]
    if first.scale != 1:
        parts.append(f"scale {first.scale:g}")
    parts.append(f"{_range([one.transactions for one in results])} transactions")
    if any(warmups := [one.warmup_transactions for one in results]):
        parts[-1] += f" after {_range(warmups)} to warm up"
    if (seeds := len({one.seed for one in results})) > 1:
        parts.append(f"the mean of {seeds} seeds")
    limited = (one.memory for one in results if one.overflow != "none")
    if memory := next(filter(None, limited), None):
        parts.append(f"{memory / 2**20:,.0f} MiB" if memory >> 30 else f"{memory / 2**20:.4g} MiB")
    overflow = next((one.overflow for one in results if one.overflow), None)
    if overflow not in (None, "tiered"):
        parts.append(f"overflow {overflow}")
    return f"Derived from TPC-C: {', '.join(parts)}"


def contenders(results: Sequence[Result]) -> list[Result]:
    """The runs to choose among: those made live, else the replays of policies that could be."""
    modes = by_mode(results)
    replays = modes.get("offline", [])
    usable = [one for one in replays if not needs_whole_log(one.policy or "")]
    return modes.get("online") or usable or replays


def best_policy(results: Sequence[Result]) -> str | None:
    return next(iter(means(grid_of(contenders(results), hit_ratio))), None)


def verdict(results: Sequence[Result]) -> str:
    """A sentence on the policies' hits, and one on speed if there are several engines."""
    return " ".join(filter(None, (_on_hits(results), _on_speed(results))))


def _on_hits(results: Sequence[Result]) -> str:
    grid = grid_of((one for one in contenders(results) if one.accesses), hit_ratio)
    if not (ratios := means(grid)):
        return ""
    best = max(ratios.values())
    level = [policy for policy, ratio in ratios.items() if best - ratio < _LEVEL_HITS]
    behind = [policy for policy in ratios if policy not in level]
    if len(level) > 1:
        text = f"{_listed(level)} are level, within half a point of {best:.1%} hits"
    else:
        text = f"{level[0]} {'wins with' if behind else 'scores'} {best:.1%} hits"
    if behind:
        text += f", {100 * (best - ratios[behind[0]]):.1f} points ahead of {behind[0]}"
    if behind[1:]:
        text += f" and {100 * (best - ratios[behind[-1]]):.1f} ahead of {behind[-1]}"
    bound = means(grid_of((one for one in results if is_belady(one)), hit_ratio))
    if bound and not bound.keys() & ratios.keys():
        text += f"; belady, which knows the future, reaches {max(bound.values()):.1%}"
    caps = len(grid[level[0]])
    return f"Averaged over {caps} values of K, {text}." if caps > 1 else f"{text}."


def _on_speed(results: Sequence[Result]) -> str:
    """Each engine's fastest run stands for it."""
    fastest: dict[str, tuple[str, float]] = {}
    for one in sorted(results, key=lambda one: -(one.txn_per_s or 0)):
        if one.txn_per_s:
            name = one.engine if one.policy is None else f"sealmem ({label_of(one)})"
            fastest.setdefault(one.engine, (name, one.txn_per_s))
    if len(fastest) < 2:
        return ""
    (winner, top), (second, speed), *_ = fastest.values()
    if top < _LEVEL_SPEED * speed:
        return f"{winner} and {second} are level in speed."
    return f"{winner} runs {top / speed:.2f} times as fast as {second}."


def hottest_of_each_table(result: Result) -> list[HotTuple]:
    firsts: dict[str, HotTuple] = {}
    for one in result.hottest:
        firsts.setdefault(one.table, one)
    return list(firsts.values())


def out_of_work(empty_deliveries: int, deliveries: int) -> str:
    return (
        f"The mix ran out of work: {empty_deliveries:,} of {deliveries:,} Deliveries found no "
        "order to deliver. Add new-order to the mix, or run fewer transactions."
    )


def warnings(results: Sequence[Result]) -> Iterator[str]:
    idlest = max(results, key=lambda one: one.empty_deliveries)
    if idlest.empty_deliveries:
        yield out_of_work(idlest.empty_deliveries, idlest.counts["delivery"])


def failures(results: Sequence[Result]) -> list[str]:
    """Each failed check. Runs must agree if they made the same transactions."""
    found = [f"{label_of(one)}: {text}" for one in results for text in one.violations]
    alike: dict[tuple[int, int], list[Result]] = {}
    for one in results:
        alike.setdefault((one.seed, one.warmup_transactions + one.transactions), []).append(one)
    for group in alike.values():
        if len({one.checksum for one in group}) > 1:
            checksums = ", ".join(f"{label_of(one)} {one.checksum}" for one in group)
            found.append(f"the checksums differ: {checksums}")
    return found


def checks(results: Sequence[Result]) -> str:
    if failures(results):
        return "Consistent: NO."
    if len({one.checksum for one in results}) > 1:
        return "Consistent: yes. Each seed and length of run has a checksum of its own."
    agreed = ", the same in every run" * (len(results) > 1)
    return f"Consistent: yes. Checksum{agreed}: {results[0].checksum}"


def is_belady(result: Result) -> bool:
    return result.offline and (result.policy or "").lower() == "belady"


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _range(counts: Sequence[int]) -> str:
    low, high = min(counts), max(counts)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
