"""Capacities and shares, as people write them."""

import math
import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from typing import Any, Literal, SupportsIndex

from sealmem.analysis.logs.durations import format_duration, parse_duration
from sealmem.analysis.logs.reading import Need
from sealmem.analysis.logs.trace import Trace
from sealmem.errors import InputError
from sealmem.sizes import parse_size

Unit = Literal["entries", "bytes"]
Warmup = int | str | timedelta
AskedWarmup = int | Fraction | timedelta

_COUNT = re.compile(r"[0-9][0-9_]{0,20}")
_PERCENTAGE = re.compile(r"([0-9]{0,6}\.?[0-9]{1,12})\s*%")
_SIZE = re.compile(r"[0-9.]+\s*([kmgt]i?)?b", re.IGNORECASE)
_MOST = 1 << 60


@dataclass(frozen=True)
class Capacity:
    amount: int
    unit: Unit = "entries"


@dataclass(frozen=True)
class AskedCapacity:
    """A number of entries, a share of the distinct keys, or bytes."""

    amount: int | Fraction
    unit: Unit

    def resolve(self, trace: Trace) -> Capacity:
        if isinstance(self.amount, Fraction):
            return Capacity(max(1, int(self.amount * trace.distinct_keys)))
        if self.unit == "bytes" and trace.page_size:
            if self.amount < trace.page_size:
                raise InputError(f"{self.amount} bytes do not hold one page of {trace.page_size}")
            return Capacity(self.amount // trace.page_size)
        if self.unit == "bytes" and not trace.has_sizes:
            raise InputError(
                f"{trace.name}: a capacity in bytes needs sizes; name their column with --size, "
                "or give the size of every entry with --page-size"
            )
        return Capacity(self.amount, self.unit)


def parse_capacity(given: int | str) -> AskedCapacity:
    if isinstance(given, str) and _SIZE.fullmatch(given.strip()):
        return AskedCapacity(parse_size(given, "a capacity"), "bytes")
    amount = _count_or_share(given)
    if amount is None or not 0 < amount <= _MOST:
        raise InputError(
            f"a capacity cannot be {given!r}; accepted: entries (1000), a share of the distinct "
            "keys (5%) or bytes (64MiB, 64MB), above 0"
        )
    return AskedCapacity(amount, "entries")


def parse_warmup(given: Warmup) -> AskedWarmup:
    seconds = parse_duration(given)
    if seconds is not None and 0 <= seconds < 1e12:
        return timedelta(seconds=seconds)
    amount = _count_or_share(given)
    if amount is None or amount < 0:
        raise InputError(
            f"the warm-up cannot be {given!r}; accepted: requests (1000), a share (10%) or a "
            "duration (90s, 15m, 1h, 2d)"
        )
    return amount


def times_for(warmup: AskedWarmup, otherwise: Need = Need.NO) -> Need:
    return Need.YES if isinstance(warmup, timedelta) else otherwise


def warmup_requests(warmup: AskedWarmup, trace: Trace) -> int:
    if not isinstance(warmup, timedelta):
        requests = int(warmup * trace.requests) if isinstance(warmup, Fraction) else warmup
        asked, span = f"{requests:,}", ""
    elif trace.has_times:
        requests = trace.requests_within(warmup.total_seconds())
        asked = format_duration(warmup.total_seconds())
        span = f", which span {format_duration(trace.last_time - trace.first_time)}"
    else:
        raise InputError(
            f'{trace.name}: such a warm-up needs times; give time="auto" to load_trace'
        )
    if requests >= trace.requests:
        raise InputError(
            f"{trace.name}: a warm-up of {asked} takes all {trace.requests:,} requests{span}"
        )
    return requests


def parse_ratio(given: float | str, what: str) -> float:
    """A fraction above 0 and below 1, or a percentage."""
    text = str(given).strip()
    try:
        ratio = float(Fraction(text[:-1]) / 100) if _PERCENTAGE.fullmatch(text) else float(text)
    except ValueError:
        ratio = math.nan
    if not 0 < ratio < 1:
        raise InputError(
            f"{what} cannot be {given!r}; accepted: a fraction above 0 and below 1, such as 0.2, "
            "or a percentage, such as 20%"
        )
    return ratio


def as_list(given: object) -> list[Any]:
    """Several values, one value, or text with commas."""
    if isinstance(given, str):
        return [item.strip() for item in given.split(",")]
    return list(given) if isinstance(given, Iterable) else [given]


def _count_or_share(given: object) -> int | Fraction | None:
    if isinstance(given, str):
        if share := _PERCENTAGE.fullmatch(given.strip()):
            return Fraction(share[1]) / 100
        return int(given.replace("_", "")) if _COUNT.fullmatch(given.strip()) else None
    if isinstance(given, float) and given.is_integer() and given != 1:
        return int(given)
    is_whole = isinstance(given, SupportsIndex) and not isinstance(given, bool)
    return operator.index(given) if is_whole else None  # type: ignore[arg-type]
