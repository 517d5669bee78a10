"""The types that MessagePack lacks, each as a tag and a few plain fields."""

import pickle
import sys
from collections.abc import Callable, Collection
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from functools import cache
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from sealmem.errors import CorruptionError, Error
from sealmem.store.codec.rare_keys import type_name

_PICKLE, _PICKLE_WITH_BUFFERS = 14, 18
_NUMPY = (15, 16, 17)
_LARGE_BUFFER = 1 << 16


def _clock(value: time | datetime) -> tuple[object, ...]:
    return value.hour, value.minute, value.second, value.microsecond, value.tzinfo, value.fold


def _zone_offset(value: datetime) -> timedelta | None:
    return value.utcoffset() if isinstance(value.tzinfo, ZoneInfo) else None


def _datetime(*fields: Any) -> datetime:
    """If a zone's rules have changed since, keep the instant: keys and indexes are made from it."""
    *clock, fold, offset = fields
    moment = datetime(*clock, fold=fold)
    if offset == _zone_offset(moment):
        return moment
    return moment.replace(tzinfo=timezone(offset)).astimezone(moment.tzinfo)


# The tags are part of the file format. Tag 1 is the tuple.
_KINDS: dict[int, tuple[type, Callable[[Any], Collection[object]], Callable[..., object]]] = {
    2: (set, tuple, lambda *items: set(items)),
    3: (frozenset, tuple, lambda *items: frozenset(items)),
    4: (
        int,
        lambda value: (value.to_bytes(value.bit_length() // 8 + 1, signed=True),),
        lambda data: int.from_bytes(bytes.__bytes__(data), signed=True),
    ),
    5: (
        str,
        lambda value: (value.encode(errors="surrogatepass"),),
        lambda data: data.decode(errors="surrogatepass"),
    ),
    6: (Decimal, lambda value: (str(value),), Decimal),
    7: (UUID, lambda value: (value.bytes,), lambda data: UUID(bytes=data)),
    8: (date, lambda value: (value.year, value.month, value.day), date),
    9: (time, _clock, lambda *fields: time(*fields[:-1], fold=fields[-1])),
    10: (
        datetime,
        lambda value: (value.year, value.month, value.day, *_clock(value), _zone_offset(value)),
        _datetime,
    ),
    11: (timedelta, lambda value: (value.days, value.seconds, value.microseconds), timedelta),
    12: (timezone, lambda value: value.__getinitargs__(), timezone),
    13: (ZoneInfo, lambda value: (value.key,), ZoneInfo),
}
_TAGS = {kind: tag for tag, (kind, _, _) in _KINDS.items()}


def take_apart(value: object, allows_pickle: bool) -> tuple[int, Collection[object]]:
    tag = _TAGS.get(type(value))
    if tag is not None and not (isinstance(value, ZoneInfo) and value.key is None):
        return tag, _KINDS[tag][1](value)
    numpy = sys.modules.get("numpy")
    is_numpy = numpy is not None and isinstance(value, (numpy.ndarray, numpy.generic))
    parts: tuple[int, Collection[object]] | None = _arrays().take_apart(value) if is_numpy else None
    if parts is not None:
        return parts
    kind = type_name(type(value))
    if is_numpy and not allows_pickle:
        raise TypeError(
            f"cannot store a value of type {kind} with dtype {value.dtype}: "  # type: ignore[attr-defined]
            "an array of objects or of variable-width strings, a subclass and a dtype with "
            "metadata need a store that is opened with pickle=True"
        )
    if not allows_pickle:
        raise TypeError(
            f"cannot store a value of type {kind}; accepted: None, bool, int, float, str, bytes, "
            "tuple, list, dict, set, frozenset, Decimal, UUID, date, time, datetime, timedelta, "
            "numpy's arrays and scalars, or anything that pickles if the store is opened with "
            "pickle=True"
        )
    try:
        return _pickled(value)
    except (pickle.PicklingError, AttributeError) as error:
        raise TypeError(f"cannot pickle a value of type {kind}: {error}") from error


def _pickled(value: object) -> tuple[int, Collection[object]]:
    """The data of large arrays, as in a DataFrame, stays out of the pickle, which saves a copy."""
    buffers = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        view = memoryview(buffer)
        if view.nbytes < _LARGE_BUFFER or type_name(type(view.obj)) != "numpy.ndarray":
            return True
        buffers.append(view.obj)
        return False

    data = pickle.dumps(value, protocol=5, buffer_callback=stays_inside)
    return (_PICKLE_WITH_BUFFERS, (data, *buffers)) if buffers else (_PICKLE, (data,))


@cache
def _arrays() -> Any:
    try:
        from sealmem.store.codec import arrays
    except ModuleNotFoundError:
        raise Error("this value holds an array or a scalar of numpy's; install numpy") from None
    return arrays


def new_buffer(size: int) -> object:
    """For the unpacker to fill with an array's data."""
    return _arrays().new_buffer(size)


def put_together(tag: int, fields: tuple[Any, ...], allows_pickle: bool) -> object:
    if (tag == _PICKLE and len(fields) == 1 and isinstance(fields[0], bytes)) or (
        tag == _PICKLE_WITH_BUFFERS and len(fields) > 1
    ):
        if not allows_pickle:
            raise Error(
                "this value was stored with pickle=True, and unpickling can run any code; "
                "open the store with pickle=True if you trust its files"
            )
        return pickle.loads(fields[0], buffers=fields[1:])
    try:
        if tag in _NUMPY:
            return _arrays().put_together(tag, fields)
        return _KINDS[tag][2](*fields)
    except ZoneInfoNotFoundError:
        raise Error(f"this system lacks the time zone {fields[0]!r}; install tzdata") from None
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError, OSError) as error:
        raise CorruptionError(f"a stored value is malformed: {error}") from None
