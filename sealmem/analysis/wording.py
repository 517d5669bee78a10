"""How figures are written, on the terminal and in the report alike."""

from sealmem.analysis.amounts import Unit
from sealmem.sizes import format_size


def percent(ratio: float | None, decimals: int = 2) -> str:
    return "-" if ratio is None else f"{ratio:.{decimals}%}"


def amount(count: int, unit: Unit, page_size: int | None = None) -> str:
    if unit == "bytes":
        return format_size(count)
    if page_size:
        return f"{count:,} page{'s' * (count != 1)} ({format_size(count * page_size)})"
    return f"{count:,} {'entry' if count == 1 else 'entries'}"


def table_name(table: str) -> str:
    return table or "(unnamed)"
