"""How figures are written, on the terminal and in the report alike."""

from collections.abc import Iterable

from sealmem.analysis.amounts import Unit
from sealmem.analysis.logs.reading import counted
from sealmem.analysis.logs.trace import Trace
from sealmem.sizes import format_size

UNUSED_SIZES = "the log's sizes went unused (--size auto, or a --capacity in bytes, uses them)"
_LONGEST_KEY = 120


def percent(ratio: float | None, decimals: int = 2) -> str:
    return "-" if ratio is None else f"{ratio:.{decimals}%}"


def amount(count: int, unit: Unit, page_size: int | None = None) -> str:
    if unit == "bytes":
        return format_size(count)
    if page_size:
        return f"{count:,} page{'s' * (count != 1)} ({format_size(count * page_size)})"
    return f"{count:,} {'entry' if count == 1 else 'entries'}"


def describe(trace: Trace, warmup: int = 0) -> str:
    """What a log holds, and how it was read."""
    about = "about " * bool(trace.sample)
    parts = [
        counted(trace.requests, "request"),
        about + counted(trace.distinct_keys, "distinct key"),
    ]
    others = {"write": trace.writes, "delete": trace.deletes, "skipped row": trace.skipped}
    parts += [counted(count, noun) for noun, count in others.items() if count]
    if trace.expired:
        parts.append(f"{about}{trace.expired:,} expired")
    if trace.left_out:
        parts.append(f"{counted(sum(trace.left_out.values()), 'line')} left out")
    if warmup:
        parts.append(f"a warm-up of {warmup:,}")
    if trace.sample:
        parts.append(f"sampled at {100 * trace.sample:g}% of the keys")
    return f"{', '.join(parts)} (read as {trace.layout})"


def table_names(tables: Iterable[str]) -> dict[str, str]:
    """What to show for each table. A log that names none has one, which holds all its keys."""
    names = set(tables)
    return {name: clip(name) or ("all" if len(names) == 1 else "-") for name in names}


def clip(text: str) -> str:
    return text if len(text) <= _LONGEST_KEY else text[:_LONGEST_KEY] + "…"
