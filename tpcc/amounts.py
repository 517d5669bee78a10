"""Lengths of a run and sizes of a hot set, as people write them."""

import math
import re
import sys
from fractions import Fraction
from typing import NamedTuple

from sealmem import InputError
from tpcc.generator import expected_rows
from tpcc.schema import Size

ENDLESS = sys.maxsize

_NUMBER = r"([0-9]{0,12}\.?[0-9]{1,12})"
_COUNT = re.compile(r"0|[1-9][0-9_]{0,20}")
_SHARE = re.compile(rf"{_NUMBER}\s*%")
_TIME = re.compile(rf"{_NUMBER}\s*([smh]?)")
_SECONDS_IN = {"": 1, "s": 1, "m": 60, "h": 3600}
_MOST_HOT_ROWS = 2**31 - 1


class Span(NamedTuple):
    """A part of a run, which ends at whichever limit comes first."""

    transactions: int = ENDLESS
    seconds: float = math.inf

    def share_done(self, transactions: int, seconds: float) -> float:
        if transactions >= self.transactions or seconds >= self.seconds:
            return 1
        return max(transactions / self.transactions, seconds / self.seconds)


def require_whole(name: str, value: int, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int):
        raise TypeError(f"{name} must be an int, not {value!r}")
    if value < least:
        raise InputError(f"{name} cannot be {value}; accepted: a whole number from {least} up")


def parse_duration(given: float | str) -> float:
    seconds = _seconds(given)
    if not 0 < seconds < math.inf:
        raise InputError(
            f"the duration cannot be {given!r}; accepted: a time above 0, such as 30, 30s or 5m"
        )
    return seconds


def parse_warmup(given: float | str, *, bare_is_seconds: bool) -> Span:
    text = str(given).strip()
    if not bare_is_seconds and _COUNT.fullmatch(text):
        return Span(transactions=int(text.replace("_", "")))
    seconds = _seconds(given)
    if seconds == 0:
        return Span(transactions=0)
    if 0 < seconds < math.inf and (bare_is_seconds or text[-1].isalpha()):
        return Span(seconds=seconds)
    bare = "seconds (10)" if bare_is_seconds else "a whole number of transactions (1000)"
    raise InputError(f"the warm-up cannot be {given!r}; accepted: {bare} or a time (10s, 2m)")


def parse_hot_rows(given: int | str, size: Size) -> int:
    """A count, or a share of the rows that the database starts with."""
    text, rows = str(given).strip(), 0
    if _COUNT.fullmatch(text):
        rows = int(text.replace("_", ""))
    elif (match := _SHARE.fullmatch(text)) and (share := Fraction(match[1]) / 100):
        rows = max(1, round(share * expected_rows(size)))
    if not 1 <= rows <= _MOST_HOT_ROWS:
        raise InputError(
            f"the hot rows cannot be {given!r}; accepted: whole numbers from 1 to 2**31 - 1 or "
            "shares of the rows, with commas only between them, as in 1000,50000,10%"
        )
    return rows


def _seconds(given: float | str) -> float:
    """NaN for what is no time."""
    if isinstance(given, int | float) and not isinstance(given, bool):
        return given
    match = _TIME.fullmatch(str(given).strip().lower())
    return float(match[1]) * _SECONDS_IN[match[2]] if match else math.nan
