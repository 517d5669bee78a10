"""The experiment that 2QCold and ARCold were published with."""

from collections.abc import Iterable
from dataclasses import replace

from sealmem import InputError
from tpcc.amounts import parse_hot_rows, require_whole
from tpcc.generator import expected_rows
from tpcc.progress import Progress, silent
from tpcc.result import Result
from tpcc.runner import Runner
from tpcc.schema import Size
from tpcc.settings import PolicyChoice, Settings, needs_whole_log
from tpcc.workload import Mix, Workload

POLICIES = ("lru", "2qcold", "arcold", "forward", "belady")
TRANSACTIONS = 10_000
_CAPS_FOR_ONE_WAREHOUSE = (1_000, 10_000, 50_000, 100_000, 200_000, 400_000, 600_000)


def sweep(
    *,
    warehouses: int = 1,
    transactions: int = TRANSACTIONS,
    warmup: int | str = 0,
    scale: float = 1.0,
    mix: Mix = "standard",
    seed: int = 0,
    repeats: int = 1,
    policies: Iterable[PolicyChoice] = POLICIES,
    hot_rows: Iterable[int | str] | None = None,
    overflow: str = "none",
    online: bool = True,
    offline: bool = True,
    progress: Progress = silent,
) -> list[Result]:
    """Compare policies at each size K of the hot set, on live stores and on the recorded accesses.

    The live stores of one K are in memory together, and take each batch of transactions in turn.

    Args:
        warehouses, transactions, scale, mix, seed: As for `run`.
        warmup: Transactions to run first, unmeasured.
        repeats: How many times to do it all, with seeds from `seed` up.
        policies: Each is replayed offline, and also run online unless it needs the whole log.
        hot_rows: The values of K, as rows or shares. By default the published seven, from 1,000
            to 600,000 for one warehouse, in proportion to the database.
        overflow: "none" only identifies the cold rows; "disk" evicts them too.
        online: False leaves out the live stores.
        offline: False leaves out the replays.
        progress: As for `run`.

    Returns:
        A result for each seed, K and policy: first those that ran online, then the `offline` ones.

    Raises:
        InputError: An argument is not accepted.
        TypeError: A count is not an int.
        StorageError: A temporary file cannot be written.
    """
    workload = Workload.of(warehouses, scale, transactions, mix, seed, warmup=warmup)
    require_whole("transactions", transactions, least=1)
    require_whole("repeats", repeats, least=1)
    if workload.is_timed:
        raise InputError("a sweep's runs must make the same accesses: warm up by transactions")
    caps = _caps(hot_rows, workload.size)
    runs = [
        Settings(policy=policy, hot_rows=cap, overflow=overflow).checked()
        for policy in dict.fromkeys(policies.split(",") if isinstance(policies, str) else policies)
        for cap in caps
    ]
    live = [one for one in runs if online and not needs_whole_log(one.policy)]
    replays = [replace(one, offline=True) for one in runs if offline]
    if not live and not replays:
        raise InputError("there is nothing to run: give at least one policy and one K")

    results = []
    for own_seed in range(seed, seed + repeats):
        prefix = f"seed {own_seed}, " * (repeats > 1)
        with Runner(replace(workload, seed=own_seed), loads_again=True) as runner:
            for place, cap in enumerate(caps if live else (), start=1):
                step = f"{prefix}online, K={cap:,} ({place} of {len(caps)})"
                group = [one for one in live if one.hot_rows == cap]
                results += runner.side_by_side(group, _within(step, progress))
            for place, cap in enumerate(caps, start=1):
                step = f"{prefix}offline, K={cap:,} ({place} of {len(caps)})"
                group = [one for one in replays if one.hot_rows == cap]
                results += [runner.run(one, _within(step, progress)) for one in group]
    return results


def _caps(given: Iterable[int | str] | None, size: Size) -> list[int]:
    if given is None:
        share = expected_rows(size) / expected_rows(Size())
        return [round(cap * share) for cap in _CAPS_FOR_ONE_WAREHOUSE]
    if isinstance(given, str | int):
        given = str(given).split(",")
    return sorted({parse_hot_rows(one, size) for one in given})


def _within(step: str, progress: Progress) -> Progress:
    return lambda stage, done: progress(f"{step}: {stage}", done)
