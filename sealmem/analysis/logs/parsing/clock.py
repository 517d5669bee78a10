"""Reads a log's timestamps as seconds."""

import math
import re
from collections.abc import Callable
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime

import numpy as np

from sealmem.analysis.logs.durations import UNITS

# Seconds from 1970 to 1995 and to 2100. A smaller number counts from some moment of the log's own.
FIRST_EPOCH, _LAST_EPOCH = 7.9e8, 4.1e9
WINDOWS_TICK = 1e-7
_DAY = 86400
_WINDOWS_EPOCH = 11_644_473_600  # seconds from 1601 to 1970
_NUMBER = re.compile(r"\d+(\.\d*)?(e\+?\d+)?", re.IGNORECASE | re.ASCII)
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)")
_COMMON_LOG = re.compile(r"(\d\d)/([A-Za-z]{3})/(\d{4}):")
_FRACTION = re.compile(r"(?<=:\d\d:\d\d)\.\d+")
_LOOKS_LIKE_TIME = re.compile(
    r"\[?(\d{4}[-/]\d\d[-/]\d\d|\d\d?[-/.]\w{1,3}[-/.]\d{4}|\d\d?:\d\d:\d\d([.,]\d+)?)([ T:\]]|$)"
)


class Clock:
    """`unit` is the seconds in one step of a number. If it is 0, the first number settles it."""

    def __init__(self, unit: float = 0, on_guess: Callable[[], object] = lambda: None) -> None:
        self.unit = unit
        self._on_guess = on_guess
        self._days = 0
        self._last_time_of_day = 0.0

    def seconds(self, time: object) -> float:
        """NaN for what is no time, or could be several, such as 01/02/2024."""
        if isinstance(time, str):
            text = time.strip("[] ")
            return self._scaled(float(text)) if _NUMBER.fullmatch(text) else self._spelled(text)
        if isinstance(time, int | float | np.number):
            return self._scaled(float(time)) if 0 <= time < 1e30 else math.nan
        return self._spelled(str(time)) if isinstance(time, date | np.datetime64) else math.nan

    def _scaled(self, number: float) -> float:
        self.unit = self.unit or epoch_unit(number)
        if not self.unit and number < FIRST_EPOCH:
            self.unit = 1
            self._on_guess()
        return number * self.unit if self.unit and number < 1e30 else math.nan

    def _spelled(self, text: str) -> float:
        if clock := _TIME_OF_DAY.fullmatch(text):
            now = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
            self._days += now < self._last_time_of_day - _DAY / 2
            self._last_time_of_day = now
            return self._days * _DAY + now
        if fraction := _FRACTION.search(text):  # which the reader of HTTP dates does not take
            whole = text[: fraction.start()] + text[fraction.end() :]
            return (
                math.nan if _FRACTION.search(whole) else self._spelled(whole) + float(fraction[0])
            )
        try:
            if day := _YEAR_FIRST.match(text):
                rest = text[day.end() :].removesuffix(" UTC")
                moment = datetime.fromisoformat("-".join(day.groups()) + rest)
            else:
                moment = parsedate_to_datetime(_COMMON_LOG.sub(r"\1 \2 \3 ", text))
        except (ValueError, OverflowError):
            return math.nan
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def epoch_unit(number: float) -> float:
    """The unit in which this number is a date of our time, or 0."""
    if FIRST_EPOCH <= number * WINDOWS_TICK - _WINDOWS_EPOCH < _LAST_EPOCH:
        return WINDOWS_TICK
    return next((unit for unit in UNITS.values() if FIRST_EPOCH <= number * unit < _LAST_EPOCH), 0)


def starts_with_time(cell: object) -> bool:
    """Whether this is written as a date or a time of day, in any order of its parts."""
    return isinstance(cell, date) or _LOOKS_LIKE_TIME.match(str(cell)) is not None


def is_time_of_day(cell: object) -> bool:
    return _TIME_OF_DAY.fullmatch(str(cell)) is not None
