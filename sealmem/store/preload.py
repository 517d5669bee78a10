"""Warms a store with the hot keys that `classify` found."""

import csv
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from sealmem.cells import unescape_cell
from sealmem.errors import InputError, TraceError
from sealmem.store.codec.key_text import keys_for_text
from sealmem.store.options import PathLike

_COLUMNS = ("table", "key", "tier")
# A policy may give new keys only a share of memory, and the rest to keys that come back.
_ROUNDS = 3


class Rows(Protocol):
    def __contains__(self, key: object, /) -> bool: ...
    def get(self, key: Any, /) -> Any: ...
    def tier(self, key: Any, /) -> str: ...


def preload(path: PathLike, rows_of: Callable[[str], Rows | None], room: int) -> int:
    """Read the file's first `room` hot rows that the store has, and count those that end up hot."""
    for _ in _hot_cells(path):  # a bad file changes nothing
        pass
    hot = 0
    for round_number in range(_ROUNDS + 1):
        hot = listed = 0
        for rows, key in _hot_rows(path, rows_of, room):
            is_hot = rows.tier(key) == "hot"
            if round_number == 0 or (round_number < _ROUNDS and not is_hot):
                rows.get(key)
            hot += is_hot
            listed += 1
        if hot == listed:
            break
    return hot


def _hot_rows(
    path: PathLike, rows_of: Callable[[str], Rows | None], room: int
) -> Iterator[tuple[Rows, object]]:
    for table, text in _hot_cells(path):
        rows = rows_of(table)
        keys = [] if rows is None else [key for key in keys_for_text(text) if _has(rows, key)]
        if rows is not None and keys:
            yield rows, keys[0]
            room -= 1
            if room == 0:
                return


def _has(rows: Rows, key: object) -> bool:
    try:
        return key in rows
    except InputError:  # not of the shape of this table's keys
        return False


def _hot_cells(path: PathLike) -> Iterator[tuple[str, str]]:
    with open(path, "rb") as raw:
        encoding = "utf-16" if raw.read(2) in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    with open(path, newline="", encoding=encoding, errors="surrogateescape") as file:
        delimiter = max(",;\t", key=file.readline().count)
        file.seek(0)
        reader = csv.reader(file, delimiter=delimiter)
        try:
            header = [name.strip().lower() for name in next(reader, [])]
            if not set(_COLUMNS) <= set(header):
                raise csv.Error(
                    f"the columns are {header}; a file from classify has table, key, tier"
                )
            table, key, tier = map(header.index, _COLUMNS)
            for cells in filter(any, reader):
                if len(cells) != len(header):
                    raise csv.Error(f"{len(cells)} cells under a header of {len(header)}")
                name = cells[tier].strip().lower()
                if name not in ("hot", "warm", "cold"):
                    raise csv.Error(f"unknown tier {cells[tier]!r}; accepted: hot, warm, cold")
                if name == "hot":
                    yield unescape_cell(cells[table]), unescape_cell(cells[key])
        except csv.Error as error:
            raise TraceError(f"{path}, line {max(1, reader.line_num)}: {error}") from None
