"""Turns the arguments of a scan into its lowest key, and the first that is too high."""

from typing import Any

from sealmem.errors import InputError
from sealmem.store.codec.keys import KeyCodec
from sealmem.store.runs.key_space import KeySpace

PAST_EVERY_VALUE = b"\xff"


def column_bounds(
    codec: KeyCodec,
    space: KeySpace,
    owner: str,
    columns: tuple[str, ...],
    prefix: Any,
    starts_with: Any,
    start: Any,
    stop: Any,
) -> tuple[bytes, bytes]:
    """For a table's key or one of its indexes."""
    low = encode_columns(codec, space, owner, columns, prefix, "prefix")
    if starts_with is None:
        high = low + PAST_EVERY_VALUE
    elif len(as_parts(prefix)) == len(columns):
        raise InputError(f"starts_with needs a column after the prefix, and {owner} has no more")
    else:
        low, high = beginning_with(codec, low, starts_with)
    if start is not None:
        low = max(low, encode_columns(codec, space, owner, columns, start, "start"))
    if stop is not None:
        high = min(high, encode_columns(codec, space, owner, columns, stop, "stop"))
    return low, high


def key_bounds(
    codec: KeyCodec, space: KeySpace, prefix: Any, starts_with: Any, start: Any, stop: Any
) -> tuple[bytes, bytes]:
    """For the mapping, where a prefix is the first items of tuple keys."""
    parts = as_parts(prefix)
    low = encode_key(codec, space, parts)[:-1] if parts else space.low
    if starts_with is None:
        high = low + PAST_EVERY_VALUE
    else:
        low, high = beginning_with(codec, low, starts_with)
    if start is not None:
        low = max(low, encode_key(codec, space, start))
    if stop is not None:
        high = min(high, encode_key(codec, space, stop))
    return low, high


def as_parts(values: Any) -> tuple[Any, ...]:
    return tuple(values) if isinstance(values, (tuple, list)) else (values,)


def encode_columns(
    codec: KeyCodec, space: KeySpace, owner: str, columns: tuple[str, ...], values: Any, what: str
) -> bytes:
    parts = as_parts(values)
    if len(parts) > len(columns):
        raise InputError(f"{what} has more values than {owner} has columns ({', '.join(columns)})")
    codec.begin(space.number)
    codec.add_parts(parts)
    return codec.encoded()


def encode_key(codec: KeyCodec, space: KeySpace, key: Any) -> bytes:
    codec.begin(space.number)
    codec.add(key, 0)
    return codec.encoded()


def beginning_with(codec: KeyCodec, lead: bytes, starts_with: Any) -> tuple[bytes, bytes]:
    if not isinstance(starts_with, (str, bytes)):
        raise TypeError(f"starts_with is a str or bytes, not {type(starts_with).__name__}")
    codec.begin(0)
    codec.add(starts_with, 0)
    low = lead + codec.encoded()[1:-1]  # without the space, and the byte that ends the text
    stem = low.rstrip(PAST_EVERY_VALUE)
    return low, stem[:-1] + bytes([stem[-1] + 1])
