"""Lengths of time, as people write and read them."""

import re
from datetime import timedelta

UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
_SPANS = UNITS | {"m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_PART = re.compile(r"(\d{1,12}(?:\.\d+)?) ?(ns|us|ms|min|[smhd]) ?")


def parse_duration(given: object) -> float | None:
    """The seconds in a timedelta or in text such as "90s" or "1h30m"; None for anything else."""
    if isinstance(given, timedelta):
        return given.total_seconds()
    # Letter case matters: 1M is more often a million than a minute.
    if not isinstance(given, str) or not given.strip() or _PART.sub("", given.strip()):
        return None
    return sum(float(count) * _SPANS[unit] for count, unit in _PART.findall(given))


def fitting_unit(seconds: float) -> tuple[str, float]:
    """The largest unit of which there are at least two, and its seconds."""
    names = ("d", "h", "min", "s", "ms")
    name = next((name for name in names if seconds >= 2 * _SPANS[name]), "us")
    return name, _SPANS[name]


def format_duration(seconds: float) -> str:
    name, unit = fitting_unit(seconds)
    return f"{round(seconds / unit, 1):g} {name}" if seconds else "0 s"
