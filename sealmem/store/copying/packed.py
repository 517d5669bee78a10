"""Keys and values between their stored and their exported form, by an engine's compiled codecs."""

from typing import Any

from sealmem.errors import Error
from sealmem.store.engine import Engine


def packed_key(engine: Engine, key: bytes) -> bytes:
    """An encoded key of the mapping that has no spelling, packed as a value is."""
    draft = engine.cursor.draft
    draft.view_parts(key, b"", 0)
    engine.packer.out.clear()
    engine.packer.pack(engine.keys.key_of(draft), 0)
    draft.use_value(engine.packer.out, False)
    return draft.value_bytes()


def encoded_key(engine: Engine, space: int, parts: tuple[Any, ...]) -> tuple[bytes, bool]:
    """The key with these columns as it is stored, and whether it needs its spelling kept too."""
    engine.keys.begin(space)
    engine.keys.add_parts(parts)
    return engine.keys.encoded(), engine.keys.needs_spelling


def key_columns(engine: Engine, number: int, row: bytes) -> tuple[Any, ...]:
    """The key of a packed row of that table."""
    space, draft = engine.tiers.spaces[number], engine.cursor.draft
    draft.view_parts(space.low, row, 0)
    engine.unpacker.begin_row(draft, space.width, space.defaults)
    return engine.unpacker.unpack_some(tuple, space.key_places)


def checked_value(engine: Engine, packed: bytes) -> Any:
    """Raises CorruptionError if it is malformed. One that cannot be made here gives `...`."""
    draft = engine.cursor.draft
    draft.view_parts(b"\1", packed, 0)
    engine.unpacker.validate(draft)
    try:
        return engine.unpacker.value_of(draft)
    except Error as error:
        if type(error) is not Error:  # which is for a pickle, or for what is not installed
            raise
    return ...
