"""Sizes in bytes, as people write and read them."""

import operator
import re
from typing import SupportsIndex

from sealmem.errors import InputError

_UNITS = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", start=1)
    for suffix, base in (("b", 1000), ("ib", 1024), ("i", 1024), ("", 1024))
}
_SIZE = re.compile(r"\s*(\d{1,20}(?:\.\d+)?)\s*([a-z]*)\s*", re.ASCII)
_LARGEST = 1 << 60


def parse_size(size: int | str, what: str = "size", minimum: int = 1) -> int:
    """Read a size as the `memory` argument takes it.

    Args:
        size: Bytes, or text such as "64MB" or "64 MiB". A bare "64M" is 64 MiB.
        what: The setting's name, for the error message.
        minimum: The fewest bytes to accept.

    Returns:
        The number of bytes.

    Raises:
        InputError: The text is not a size, or it is below `minimum` or above 2**60.
    """
    count = _to_bytes(size)
    if count is None or not minimum <= count <= _LARGEST:
        raise InputError(
            f"{what} cannot be {size!r}; give a whole number of bytes or a size such as '64MB' or "
            f"'64MiB' (B, KB, MB, GB, TB, KiB, MiB, GiB, TiB), at least {format_size(minimum)}"
        )
    return count


def format_size(count: float) -> str:
    """Write bytes in the largest binary unit that fits; `parse_size` reads the result."""
    for unit in ("B", "KiB", "MiB", "GiB"):
        if abs(count) < 1024:
            return f"{round(count, 1):g} {unit}"
        count /= 1024
    return f"{round(count, 1):g} TiB"


def _to_bytes(size: object) -> int | None:
    if isinstance(size, str):
        match = _SIZE.fullmatch(size.lower())
        if match is None or match[2] not in _UNITS:
            return None
        return int((float if "." in match[1] else int)(match[1]) * _UNITS[match[2]])
    if isinstance(size, float) and size.is_integer():
        return int(size)
    if isinstance(size, bool) or not isinstance(size, SupportsIndex):
        return None
    return operator.index(size)
