"""The ordered bytes of the less common kinds of key; keys.pyx has the common ones."""

import math
import numbers
import operator
import struct
import sys
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from types import BuiltinFunctionType, FunctionType
from typing import Any, NamedTuple
from uuid import UUID

from sealmem.errors import InputError
from sealmem.store.limits import DEEPEST_NESTING, LARGEST_INDEX_ENTRY, LARGEST_KEY

_ZERO = 0x20
_LONG_WIDTH = 9  # stands for any width past 8, which then follows
_INFINITY_WIDTH = 10
_MORE = b"\xff"
_UUID, _DATE, _NAIVE, _AWARE, _AMBIGUOUS, _TIME, _AWARE_TIME, _TIMEDELTA = (
    bytes([tag]) for tag in range(0x32, 0x3A)
)
_FROZENSET, _NAMED = b"\x41", b"\x42"
_MICROSECOND = timedelta(microseconds=1)
_PLAIN = {type(None), bool, int, float, str, bytes, UUID, date, datetime}


class Kind(NamedTuple):
    """Values that compare with one another, and the range of their first bytes."""

    name: str
    first: int
    last: int


TIME_KINDS = [
    Kind(name, tag[0], tag[0])
    for tag, name in (
        (_DATE, "dates"),
        (_NAIVE, "naive datetimes"),
        (_AWARE, "aware datetimes"),
        (_TIME, "naive times"),
        (_AWARE_TIME, "aware times"),
    )
]
ANY_KIND = Kind("values", 0x02, 0xFE)  # but None
_KINDS = [
    Kind("numbers", _ZERO - _INFINITY_WIDTH, _ZERO + _INFINITY_WIDTH),
    *TIME_KINDS,
    *(
        Kind(name, tag, tag)
        for tag, name in {
            0x30: "strings",
            0x31: "bytes",
            _UUID[0]: "UUIDs",
            _TIMEDELTA[0]: "timedeltas",
            0x40: "tuples",
            _FROZENSET[0]: "frozensets",
        }.items()
    ),
]


def kind_of(tag: int) -> Kind:
    return next((kind for kind in _KINDS if kind.first <= tag <= kind.last), ANY_KIND)


def type_name(kind: type) -> str:
    """With its module, unless it is built in: numpy has a `bool` too."""
    return f"{kind.__module__}.{kind.__qualname__}".removeprefix("builtins.")


def equal_key(key: Any, depth: int = 0) -> Any:
    """For lookups: a Decimal, say, cannot be a key, but a dict finds the int that it equals."""
    if isinstance(key, tuple | frozenset) and depth < DEEPEST_NESTING:
        parts = (equal_key(part, depth + 1) for part in key)
        return tuple(parts) if isinstance(key, tuple) else frozenset(parts)
    if isinstance(key, memoryview):
        return bytes(key)
    if isinstance(key, numbers.Number):
        for kind in (float, int):
            with suppress(TypeError, ValueError, ArithmeticError, AttributeError):
                if (number := kind(key.real)) == key:  # type: ignore[attr-defined,comparison-overlap]
                    return number
    return key


def plain(key: Any, depth: int = 0) -> Any:
    """The built-in value that an enum member, a named tuple or a numpy scalar equals."""
    if type(key) in _PLAIN:
        return key
    if isinstance(key, tuple) and depth < DEEPEST_NESTING:
        return tuple(plain(part, depth + 1) for part in key)
    if isinstance(key, frozenset) and depth < DEEPEST_NESTING:
        return frozenset(plain(part, depth + 1) for part in key)
    if isinstance(key, str):
        return str.__str__(key)
    if isinstance(key, bytes):
        return bytes.__bytes__(key)
    if isinstance(key, int):
        return operator.index(int.__int__(key))
    if isinstance(key, float):
        return float.__float__(key)
    if isinstance(key, datetime):
        if key != key:
            raise InputError(
                f"{key!r} cannot be a key or be indexed, since it does not equal itself; use None"
            )
        candidate: object = datetime.combine(date(key.year, key.month, key.day), key.timetz())
    elif isinstance(key, date):
        candidate = date(key.year, key.month, key.day)
    elif isinstance(key, UUID):
        candidate = UUID(int=key.int)
    elif type(key).__module__ == "numpy" and key.shape == () and key.dtype.kind in "biuf":
        return key.item()
    else:
        return key
    return candidate if candidate == key else key


def encode(key: Any, for_index: bool, allows_pickle: bool) -> bytes:
    kind = type(key)
    if kind is int:
        return _integer(key)
    if kind is float or (kind is Decimal and for_index):
        return _number(key)
    if kind is UUID:
        return bytes(_UUID + key.bytes)
    if kind is date:
        return _DATE + _integer(key.toordinal())
    if kind is datetime:
        return _moment(key, for_index)
    if kind is timedelta and for_index:
        return _TIMEDELTA + _integer(key // _MICROSECOND)
    if kind is time and for_index:
        since_midnight = datetime.combine(date.min, key, None) - datetime.min
        offset = key.utcoffset()
        microseconds = (since_midnight - (offset or timedelta())) // _MICROSECOND
        return (_TIME if offset is None else _AWARE_TIME) + _integer(microseconds)
    if is_named(key) and not for_index:
        return _named(key, allows_pickle)
    raise TypeError(
        f"cannot {'index' if for_index else 'use as a key'} a value of type {type_name(kind)}; "
        "accepted: None, bool, int, float, str, bytes, UUID, date, datetime"
        f"{', Decimal, time, timedelta' * for_index}, and tuples and frozensets of them"
    )


def is_named(key: object) -> bool:
    return isinstance(key, type | FunctionType | BuiltinFunctionType)


def imported_by_name(thing: Any) -> Any:
    """What the name of a class or a function leads to now, or None."""
    found = sys.modules.get(thing.__module__)
    for part in thing.__qualname__.split("."):
        found = getattr(found, part, None)
    return found


def join_set(items: list[bytes]) -> bytes:
    return _FROZENSET + b"".join(sorted(items)) + b"\0"


def _named(key: Any, allows_pickle: bool) -> bytes:
    name = f"{key.__module__}:{key.__qualname__}"
    if not allows_pickle:
        raise TypeError(
            f"a class or a function, here {name}, can be part of a key only with pickle=True"
        )
    if imported_by_name(key) is not key and key is not type(None):
        raise TypeError(f"{name} cannot be part of a key, since it cannot be imported by that name")
    return _NAMED + name.encode() + b"\0"


def _integer(number: int) -> bytes:
    width = (abs(number).bit_length() + 7) // 8
    if width >= LARGEST_KEY:
        raise InputError("the key is too large: the limit is 64 KiB, packed")
    body = (width.to_bytes(2) if width > 8 else b"") + abs(number).to_bytes(width)
    if number < 0:
        return bytes([_ZERO - min(width, _LONG_WIDTH), *(255 - byte for byte in body)])
    return bytes([_ZERO + min(width, _LONG_WIDTH)]) + body


def _number(number: float | Decimal) -> bytes:
    """The floor; then the nearest double not above it; then the digits that a double lacks."""
    exact = number if isinstance(number, Decimal) else Decimal.from_float(number)
    if exact.is_nan():
        raise InputError("NaN cannot be a key or be indexed, since it does not equal itself")
    if exact.is_infinite():
        return bytes([_ZERO + (_INFINITY_WIDTH if exact > 0 else -_INFINITY_WIDTH)])
    _, digits, exponent = exact.as_tuple()
    if max(len(digits), abs(int(exponent))) > LARGEST_INDEX_ENTRY:
        raise InputError(
            f"the number is too long to index: the limit is {LARGEST_INDEX_ENTRY} digits"
        )
    whole = math.floor(number)
    if whole == number:
        return _integer(whole)
    below = float(number)
    if Decimal.from_float(below) > exact:
        below = math.nextafter(below, -math.inf)
    bits = int.from_bytes(struct.pack(">d", below))
    encoded = _integer(whole) + _MORE + (bits ^ (2**64 - 1 if bits >> 63 else 2**63)).to_bytes(8)
    if Decimal.from_float(below) == exact:
        return encoded
    places = -int(exponent)
    numerator, denominator = exact.as_integer_ratio()
    fraction = str(numerator % denominator * 10**places // denominator).zfill(places).rstrip("0")
    return encoded + _MORE + fraction.encode() + b"\0"


def _moment(moment: datetime, for_index: bool) -> bytes:
    since_start = moment.replace(tzinfo=None) - datetime.min
    offset = moment.utcoffset()
    if offset is None:
        return _NAIVE + _integer(since_start // _MICROSECOND)
    if for_index or offset == moment.replace(fold=1 - moment.fold).utcoffset():
        return _AWARE + _integer((since_start - offset) // _MICROSECOND)
    # Python holds a time that a clock change repeats or skips equal to itself, whatever its fold,
    # and to no time of another zone.
    first_offset = moment.replace(fold=0).utcoffset() or timedelta()
    instant = _integer((since_start - first_offset) // _MICROSECOND)
    return _AWARE + instant + _MORE + _AMBIGUOUS + str(moment.tzinfo).encode() + b"\0"
