"""How to read a log, where detection is not enough."""

import codecs
import functools
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from datetime import timedelta
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, TypedDict, TypeVar, cast

from sealmem.analysis.logs.durations import UNITS, parse_duration
from sealmem.errors import InputError, unknown
from sealmem.sizes import parse_size

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_Call = TypeVar("_Call", bound=Callable[..., Any])


class LogOptions(TypedDict, total=False):
    """The keywords that say how to read a log. Each is detected where it can be.

    A column is a name, or a number from 1; "none" turns it off.

    format: the format's name, such as "csv" or "access-log".
    pattern: a regular expression for each line, with the group `key` and any of `op`, `table`,
        `size`, `time` and `ttl`.
    key, op, table: the columns of the key, the operation and the table.
    size: the column of sizes in bytes, or "auto".
    count: the column that says how many requests a row stands for.
    time: the column of timestamps, or "auto".
    time_unit: "s", "ms", "us" or "ns", for times that are plain numbers.
    ttl: expire entries, by this column of seconds, by "auto", or after one duration such as "5m".
    op_names: your own words for operations, each meaning "read", "write", "delete" or "ignore".
    page_size: the size of every entry. Block requests are split into pages of this size.
    block_size: the bytes in one step of the key, for splitting.
    delimiter: one character, "tab" or "space".
    header: whether the first row names the columns.
    encoding: the text's encoding, if the file does not mark it.
    keep_spaces: spaces around a key are part of it.
    skip_bad_lines: count faulty rows and go on.
    join: the log is a list of rotated files, to be read as one.
    sample: keep this share of the keys, such as 0.01 or "1%", and estimate the results.
    """

    format: str | None
    pattern: str | re.Pattern[str] | None
    key: str | int | None
    op: str | int | None
    table: str | int | None
    size: str | int | None
    count: str | int | None
    time: str | int | None
    time_unit: str | None
    ttl: str | int | timedelta | None
    op_names: Mapping[str, str] | None
    page_size: int | str | None
    block_size: int | str | None
    delimiter: str | None
    header: bool | None
    encoding: str | None
    keep_spaces: bool
    skip_bad_lines: bool
    join: bool
    sample: float | str | None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """`LogOptions`, checked and with their defaults."""

    format: str | None = None
    pattern: str | re.Pattern[str] | None = None
    key: str | int | None = None
    op: str | int | None = None
    table: str | int | None = None
    size: str | int | None = None
    count: str | int | None = None
    time: str | int | None = None
    time_unit: str | None = None
    ttl: str | int | timedelta | None = None
    op_names: Mapping[str, str] | None = None
    page_size: int | str | None = None
    block_size: int | str | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    keep_spaces: bool = False
    skip_bad_lines: bool = False
    join: bool = False
    sample: float | str | None = None

    def __post_init__(self) -> None:
        if self.block_bytes and not self.page_bytes:
            raise InputError("--block-size only serves to split requests: give --page-size too")
        delimiter = self.delimiter_byte
        if delimiter is not None and (len(delimiter) != 1 or delimiter in b'"\r\n\0'):
            raise InputError(
                f"the delimiter cannot be {self.delimiter!r}; "
                "accepted: one ASCII character other than a quote, 'tab' or 'space'"
            )
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"unknown encoding {self.encoding!r}; accepted: names such as utf-16 or cp1252"
                ) from None
        if self.time_unit is not None and self.time_unit not in UNITS:
            raise unknown("time unit", self.time_unit, UNITS)
        if self.pattern is not None and self.format is not None:
            raise InputError("--pattern takes the place of --format: give only one of them")
        if self.fixed_ttl is not None and self.fixed_ttl <= 0:
            raise InputError(f"the TTL cannot be {self.ttl!r}; accepted: a duration above 0")
        if not 0 < self.sample_rate <= 1:
            raise InputError(
                f"the sample cannot be {self.sample!r}; accepted: a share of the keys above 0 and "
                "up to 1, such as 0.01 or 1%"
            )

    def is_on(self, role: str) -> bool:
        """Whether a column, or "auto", was given for this role."""
        return getattr(self, role) is not None and not self.is_off(role)

    def is_off(self, role: str) -> bool:
        return getattr(self, role) is not None and str(getattr(self, role)).lower() == "none"

    def column(self, role: str) -> str | None:
        """What was given for a role, unless it leaves the choice of a column to the reader."""
        given = getattr(self, role)
        is_found = given == "auto" and role in ("size", "count", "time", "ttl")
        return (
            None if given is None or is_found or (role == "ttl" and self.fixed_ttl) else str(given)
        )

    @property
    def fixed_ttl(self) -> float | None:
        return parse_duration(self.ttl)

    @property
    def sample_rate(self) -> float:
        text = "1" if self.sample is None else str(self.sample).strip()
        try:
            return float(Fraction(text[:-1].strip()) / 100) if text.endswith("%") else float(text)
        except (ValueError, ArithmeticError):
            return 0

    @property
    def page_bytes(self) -> int | None:
        return None if self.page_size is None else parse_size(self.page_size, "the page size")

    @property
    def block_bytes(self) -> int | None:
        return None if self.block_size is None else parse_size(self.block_size, "the block size")

    @property
    def delimiter_byte(self) -> bytes | None:
        if self.delimiter is None:
            return None
        return _DELIMITER_NAMES.get(self.delimiter, self.delimiter).encode(errors="replace")


def spells_out_options(call: _Call) -> _Call:
    """Show each of a call's `**options` to `help` and `inspect.signature`, and refuse others."""
    signature = inspect.signature(call)
    *own, _ = signature.parameters.values()
    keywords = [
        inspect.Parameter(
            one.name, inspect.Parameter.KEYWORD_ONLY, default=one.default, annotation=one.type
        )
        for one in fields(ReadOptions)
        if one.name not in signature.parameters
    ]
    signature = signature.replace(parameters=[*own, *keywords])

    @functools.wraps(call)
    def checked(*arguments: Any, **given: Any) -> Any:
        for name in given.keys() - signature.parameters:
            close = get_close_matches(name, signature.parameters, 1)
            hint = f" (did you mean {close[0]!r}?)" if close else ""
            raise TypeError(f"{call.__name__}() got an unexpected keyword argument {name!r}{hint}")
        return call(*arguments, **given)

    vars(checked)["__signature__"] = signature
    checked.__doc__ = f"{inspect.getdoc(call)}\n\n{inspect.getdoc(LogOptions)}"
    return cast(_Call, checked)
