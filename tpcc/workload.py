"""What a run does, whatever it runs on: the size of the database, and the transactions."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate

from sealmem import InputError
from tpcc.dice import Dice
from tpcc.schema import Row, Size
from tpcc.transactions import TRANSACTIONS

Mix = str | Mapping[str, float]
Call = tuple[str, Row]

DEFAULT_TRANSACTIONS = 20_000
_STANDARD_MIX = {"new-order": 45, "payment": 43, "order-status": 4, "delivery": 4, "stock-level": 4}
# Any smaller, and a district would not have the 20 orders that Stock-Level reads.
_SMALLEST_SCALE = 0.01
_BATCH_CALLS = 500


@dataclass(frozen=True)
class Workload:
    size: Size
    transactions: int
    weights: Mapping[str, float]
    seed: int

    @classmethod
    def of(
        cls, warehouses: int, scale: float, transactions: int, mix: Mix, seed: int
    ) -> "Workload":
        """Check a user's arguments."""
        _require_whole("warehouses", warehouses, least=1)
        _require_whole("transactions", transactions, least=0)
        _require_whole("seed", seed, least=0)
        if not _SMALLEST_SCALE <= scale <= 1:
            raise InputError(f"scale cannot be {scale!r}; accepted: {_SMALLEST_SCALE} to 1")
        return cls(Size(warehouses, scale), transactions, _weights(mix), seed)

    def batches(self) -> Iterator[list[Call]]:
        """Each transaction's name and input. A longer run starts as a shorter one does."""
        dice = Dice(self.size, self.seed, loading=False)
        kinds, bounds = list(self.weights), list(accumulate(self.weights.values()))
        for start in range(0, self.transactions, _BATCH_CALLS):
            batch = []
            for _ in range(min(_BATCH_CALLS, self.transactions - start)):
                dice.now += 1
                (kind,) = dice.random.choices(kinds, cum_weights=bounds)
                batch.append((kind, TRANSACTIONS[kind].draw(dice)))
            yield batch


def _require_whole(name: str, value: int, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int):
        raise TypeError(f"{name} must be an int, not {value!r}")
    if value < least:
        raise InputError(f"{name} cannot be {value}; accepted: a whole number from {least} up")


def _weights(mix: Mix) -> dict[str, float]:
    """Read "standard", "delivery", "new-order=1,payment=3" or a mapping of names to weights."""
    pairs: list[tuple[str, str | float]]
    if not isinstance(mix, str):
        pairs = list(mix.items())
    elif mix.strip().lower() == "standard":
        pairs = list(_STANDARD_MIX.items())
    else:
        parts = (item.partition("=") for item in mix.split(","))
        pairs = [(name, weight if equals else 1) for name, equals, weight in parts]
    given: dict[str, float] = {}
    for name, weight in pairs:
        kind = name.strip().lower().replace("_", "-")
        if kind not in TRANSACTIONS:
            raise InputError(
                f"unknown transaction {name!r} in the mix; accepted: 'standard' alone, or any of "
                f"{', '.join(TRANSACTIONS)}, as in new-order=60,payment=40"
            )
        if kind in given:
            raise InputError(f"the mix names {kind} twice")
        given[kind] = _weight(kind, weight)
    if not 0 < sum(given.values()) < math.inf:
        raise InputError("the weights of the mix must add up to a finite number above 0")
    return {kind: given[kind] for kind in TRANSACTIONS if given.get(kind)}


def _weight(kind: str, given: str | float) -> float:
    try:
        weight = float(given)
    except ValueError:
        weight = math.nan
    if not weight >= 0:
        raise InputError(f"the weight of {kind} cannot be {given!r}; accepted: a number from 0 up")
    return weight
