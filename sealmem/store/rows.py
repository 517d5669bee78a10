"""The named tuples that tables return."""

from collections import namedtuple
from functools import cache
from typing import Any


@cache
def row_type(columns: tuple[str, ...]) -> Any:
    make_type: Any = namedtuple
    kind = make_type("Row", columns)
    # The class has no importable name, so pickle needs another way to it.
    kind.__reduce__ = lambda row: (_make_row, (columns, tuple(row)))
    return kind


def _make_row(columns: tuple[str, ...], values: tuple[Any, ...]) -> Any:
    return row_type(columns)(*values)
