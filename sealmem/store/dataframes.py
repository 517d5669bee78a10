"""A pandas DataFrame as a table's rows. Imported only once there is one."""

from collections.abc import Iterator
from datetime import MAXYEAR, MINYEAR, datetime, timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from sealmem.errors import InputError
from sealmem.store.catalog import Schema

ROWS_AT_A_TIME = 2048
_PLAIN = {bool, int, float, str, bytes}


class FrameRows:
    """Columns are matched by name. A named level of the index stands in for one that is missing."""

    def __init__(self, frame: Any, schema: Schema) -> None:
        names = list(frame.columns)
        self.frame = frame
        self.levels = [n for n in frame.index.names if n in schema.columns and n not in names]
        given = self.names = names + self.levels
        required = schema.columns[: len(schema.columns) - len(schema.defaults)]
        faults = {
            "lacks": [name for name in required if name not in given],
            "also has": [name for name in given if name not in schema.columns],
            "repeats": [name for name in schema.columns if given.count(name) > 1],
        }
        found = [f"{how} {', '.join(map(repr, which))}" for how, which in faults.items() if which]
        if found:
            raise InputError(
                f"the DataFrame's columns are not those of {schema.name} "
                f"({', '.join(schema.columns)}): it {' and '.join(found)}"
            )
        self.is_whole = len(given) == len(schema.columns)
        if self.is_whole:
            self.names = list(schema.columns)

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, len(self.frame), ROWS_AT_A_TIME):
            part = self.frame.iloc[start : start + ROWS_AT_A_TIME]
            columns = [
                _values(part.index.get_level_values(n) if n in self.levels else part[n], n)
                for n in self.names
            ]
            for row in zip(*columns, strict=True):
                yield row if self.is_whole else dict(zip(self.names, row, strict=True))


def _values(column: Any, name: str) -> list[Any]:
    """NaN is a value in a column of floats, and anywhere else the mark of a missing one."""
    if str(column.dtype) == "time64[ns][pyarrow]":  # which `tolist` would cut to microseconds
        try:
            column = column.astype("time64[us][pyarrow]")
        except ValueError:
            raise InputError(
                f"the column {name!r} has times whose nanoseconds would be lost"
            ) from None
    values: list[Any] = column.tolist()
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return values
    return [
        None if is_missing else value if type(value) in _PLAIN else _plain(value, name)
        for value, is_missing in zip(values, column.isna().tolist(), strict=True)
    ]


def _plain(value: Any, name: str) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else pd.Timedelta(value)
    if isinstance(value, pd.Timestamp):
        _refuse_nanoseconds(value, value.nanosecond, name)
        if not MINYEAR <= value.year <= MAXYEAR:
            raise InputError(
                f"the column {name!r} has the year {value.year}, which no datetime can hold"
            )
        return _in_known_zone(value.to_pydatetime())
    if isinstance(value, pd.Timedelta):
        _refuse_nanoseconds(value, value.nanoseconds, name)
        return value.to_pytimedelta()
    return value.item() if isinstance(value, np.generic) else value


def _refuse_nanoseconds(value: object, nanoseconds: int, name: str) -> None:
    if nanoseconds:
        raise InputError(
            f"the column {name!r} has {value}, whose nanoseconds would be lost; "
            f"round it first, with frame[{name!r}].dt.round('us')"
        )


def _in_known_zone(moment: datetime) -> datetime:
    """pandas may use the zones of pytz, which have a name, or those of dateutil."""
    if moment.tzinfo is None or type(moment.tzinfo) in (timezone, ZoneInfo):
        return moment
    name = getattr(moment.tzinfo, "zone", None)
    offset = moment.utcoffset() or timedelta()
    return moment.astimezone(ZoneInfo(name) if name else timezone(offset))
