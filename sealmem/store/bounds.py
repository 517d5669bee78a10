"""Turns the arguments of a scan into its lowest key, and the first that is too high."""

from typing import Any

from sealmem.errors import InputError
from sealmem.store.codec import rare_keys
from sealmem.store.codec.keys import KeyCodec
from sealmem.store.engine import Engine
from sealmem.store.runs.key_space import KeySpace
from sealmem.store.runs.ranges import Range

PAST_EVERY_VALUE = b"\xff"
TUPLE = b"\x40"


def column_bounds(
    engine: Engine,
    space: KeySpace,
    owner: str,
    columns: tuple[str, ...],
    prefix: Any,
    starts_with: Any,
    start: Any,
    stop: Any,
) -> tuple[bytes, bytes]:
    """For a table's key or one of its indexes."""
    codec = engine.bounds if space.is_index else engine.keys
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
    check_comparable(engine, codec, space, space.low, as_parts(prefix), "prefix", True)
    if start is not None:
        check_comparable(engine, codec, space, space.low, as_parts(start), "start", False)
    if stop is not None:
        check_comparable(engine, codec, space, space.low, as_parts(stop), "stop", False)
    return low, high


def key_bounds(
    engine: Engine, space: KeySpace, prefix: Any, starts_with: Any, start: Any, stop: Any
) -> tuple[bytes, bytes]:
    """For the mapping, where a prefix is the first items of tuple keys."""
    codec, parts = engine.keys, as_parts(prefix)
    low = encode_key(codec, space, parts)[:-1] if parts else space.low
    if starts_with is None:
        high = low + PAST_EVERY_VALUE
    else:
        low, high = beginning_with(codec, low, starts_with)
    if start is not None:
        low = max(low, encode_key(codec, space, start))
    if stop is not None:
        high = min(high, encode_key(codec, space, stop))
    # Keys of many kinds are usual here, so only the kinds of date and time are held apart.
    for what, key in (("prefix", parts), ("start", start), ("stop", stop)):
        check_comparable(engine, codec, space, space.low, (key,), what, True)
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


def check_comparable(
    engine: Engine,
    codec: KeyCodec,
    space: KeySpace,
    lead: bytes,
    parts: tuple[Any, ...],
    what: str,
    only_times: bool,
) -> int:
    """Refuse a value where the rows have values of other kinds and none of its own."""
    place = len(lead) - len(space.low)
    for position in range(len(parts)):
        part = parts[position]
        if part is None or (only_times and type(part) in (int, str)):
            continue
        known = (place, position, type(part)) if type(part) in (int, str) else None
        if known in space.comparable:
            continue
        codec.begin(0)
        codec.add_parts(parts[:position])
        before = lead + codec.encoded()[1:]
        if isinstance(part, tuple):
            check_comparable(engine, codec, space, before + TUPLE, part, what, only_times)
        codec.begin(0)
        codec.add(part, 0)
        own = rare_keys.kind_of(codec.encoded()[1])
        if only_times and own not in rare_keys.TIME_KINDS:
            continue
        if first_tag(engine, space, before, own.first, own.last):
            space.comparable.update([known] if known else [])
            continue
        for others in rare_keys.TIME_KINDS if only_times else [rare_keys.ANY_KIND]:
            if tag := first_tag(engine, space, before, others.first, others.last):
                raise InputError(
                    f"{what} has {part!r}, and {own.name} cannot be compared with the "
                    f"{rare_keys.kind_of(tag).name} that are stored there"
                )
    return 0


def first_tag(engine: Engine, space: KeySpace, before: bytes, first: int, last: int) -> int:
    """Of the lowest stored value that follows those bytes and has a tag in that range, or 0."""
    keys = Range(engine.cold, space, before + bytes([first]), before + bytes([last + 1]), False)
    found = keys.step(None, None) if space.is_index else engine.births.step(space, keys)  # type: ignore[arg-type]
    return keys.row.key_bytes()[len(before)] if found else 0
