"""What a run does, whatever it runs on: the size of the database, and the transactions."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate

from sealmem import InputError
from tpcc.amounts import ENDLESS, Span, parse_duration, parse_warmup, require_whole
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
    weights: Mapping[str, float]
    seed: int
    warmup: Span
    measured: Span

    @classmethod
    def of(
        cls,
        warehouses: int,
        scale: float,
        transactions: int | None,
        mix: Mix,
        seed: int,
        duration: float | str | None = None,
        warmup: float | str = 0,
    ) -> "Workload":
        """Check a user's arguments."""
        if transactions is None:
            transactions = DEFAULT_TRANSACTIONS if duration is None else ENDLESS
        require_whole("warehouses", warehouses, least=1)
        require_whole("transactions", transactions, least=0)
        require_whole("seed", seed, least=0)
        if not _SMALLEST_SCALE <= scale <= 1:
            raise InputError(f"scale cannot be {scale!r}; accepted: {_SMALLEST_SCALE} to 1")
        measured = Span(transactions, math.inf if duration is None else parse_duration(duration))
        unmeasured = parse_warmup(warmup, bare_is_seconds=duration is not None)
        return cls(Size(warehouses, scale), _weights(mix), seed, unmeasured, measured)

    @property
    def is_timed(self) -> bool:
        """Whether the number of transactions depends on the engine's speed."""
        return min(self.warmup.seconds, self.measured.seconds) < math.inf

    def batches(self) -> Iterator[list[Call]]:
        """Each transaction's name and input. A longer run starts as a shorter one does."""
        dice = Dice(self.size, self.seed, loading=False)
        kinds, bounds = list(self.weights), list(accumulate(self.weights.values()))
        most = self.warmup.transactions + self.measured.transactions
        for start in range(0, most, _BATCH_CALLS):
            batch = []
            for _ in range(min(_BATCH_CALLS, most - start)):
                dice.now += 1
                (kind,) = dice.random.choices(kinds, cum_weights=bounds)
                batch.append((kind, TRANSACTIONS[kind].draw(dice)))
            yield batch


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
