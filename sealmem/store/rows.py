"""The named tuples that tables return."""

from collections import namedtuple
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

_in_use: WeakValueDictionary[tuple[str, ...], Any] = WeakValueDictionary()


@lru_cache(32)
def row_type(columns: tuple[str, ...]) -> Any:
    """The same class for as long as a table or a row has it, and for a while after."""
    return _in_use.get(columns) or _in_use.setdefault(columns, _new_type(columns))


def _new_type(columns: tuple[str, ...]) -> Any:
    make_type: Any = namedtuple
    kind = make_type("Row", columns)
    # The class has no importable name, so pickle needs another way to it.
    kind.__reduce__ = lambda row: (_make_row, (columns, tuple(row)))
    return kind


def _make_row(columns: tuple[str, ...], values: tuple[Any, ...]) -> Any:
    return row_type(columns)(*values)
