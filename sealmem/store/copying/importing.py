"""Makes a new store of a stream. Every value is checked, but none is unpickled."""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

from sealmem.disk.record import key_prefix
from sealmem.errors import Error, InputError, MemoryBudgetError, StorageError
from sealmem.store.catalog import Catalog, Schema
from sealmem.store.copying.destination import new_store
from sealmem.store.copying.packed import checked_value, encoded_key, key_columns
from sealmem.store.copying.stream import (
    EXPIRES,
    MAGIC,
    SPELLED,
    STAMPED,
    VERSION,
    RefusedStreamError,
    StreamReader,
)
from sealmem.store.engine import Engine
from sealmem.store.limits import LARGEST_KEY
from sealmem.store.options import PathLike

_CANNOT_BE_MADE = "a key or an index holds a pickle, or a time zone that this system lacks"


def import_store(file: BinaryIO, name: str, destination: PathLike, memory: int) -> int:
    """Return the number of rows. `name` is the file's, for messages."""
    stream = StreamReader(file, name)
    if not stream.has(len(MAGIC)) or not stream.pending.startswith(MAGIC):
        raise InputError(f"{name} is not a stream that `sealmem export` writes")
    stream.take()
    header = stream.take_map()
    if header.get("version") != VERSION:
        version = header.get("version")
        raise stream.refusal(f"its version is {version!r}, not {VERSION}; upgrade sealmem")
    with _refusing(stream):
        catalog = _catalog_of(header["tables"])
    with new_store(destination, catalog, memory) as target:
        return _Importer(stream, target).run()


@contextmanager
def _refusing(stream: StreamReader) -> Iterator[None]:
    """What a stream's contents make go wrong is the stream's fault."""
    try:
        yield
    except KeyError as error:
        raise stream.refusal(f"it is damaged, or lacks {error}") from None
    except (RefusedStreamError, StorageError, MemoryBudgetError):
        raise
    except (TypeError, ValueError, AttributeError, struct.error, Error) as error:
        if type(error) is Error:  # whose advice, to allow pickles, cannot be taken here
            raise stream.refusal(_CANNOT_BE_MADE) from None
        raise stream.refusal(error) from None


def _catalog_of(tables: list[dict[str, Any]]) -> Catalog:
    catalog = Catalog()
    for one in tables:
        schema = Schema.checked(one["name"], one["columns"], one["key"], one.get("indexes", {}))
        if catalog.space_of(schema.name) is not None:
            raise InputError(f"it has two tables named {schema.name}")
        defaults = tuple(map(bytes.hex, one.get("defaults", ())))
        added = tuple(one.get("added_indexes", ()))
        catalog = catalog.with_table(replace(schema, defaults=defaults, added_indexes=added))
    return Catalog.decode(catalog.encode())  # which checks it as opening will


class _Importer:
    def __init__(self, stream: StreamReader, target: Engine) -> None:
        self.stream, self.target, self.catalog = stream, target, target.spaces.catalog

    def run(self) -> int:
        stream, catalog, rows = self.stream, self.catalog, 0
        with _refusing(stream):
            for schema in catalog.tables.values():
                for default in schema.defaults:
                    checked_value(self.target, bytes.fromhex(default))
            while True:
                checksum, fields = stream.checksum, stream.take_map()
                if "table" not in fields:
                    break
                name = fields["table"]
                space = catalog.mapping_space if name is None else catalog.spaces_by_name[name]
                while stream.is_at_array():
                    self.load(*(self.take_pair() if name is None else self.take_row(space)))
                    rows += 1
            if (fields["rows"], fields["crc32"]) != (rows, checksum):
                raise stream.refusal("it is damaged: its checksum or its count of rows is wrong")
        if stream.has(1):
            raise stream.refusal("there is more after its end")
        return sum(space.rows for space in self.target.tiers.spaces.values())

    def load(self, key: bytes, value: bytes, flags: int) -> None:
        if not self.target.restorer.load(key, value, flags):
            raise InputError("a row has a value that cannot be indexed")
        self.target.keep_up_while_loading()

    def take_row(self, space: int) -> tuple[bytes, bytes, int]:
        row = self.stream.take()
        checked_value(self.target, row)
        return encoded_key(self.target, space, key_columns(self.target, space, row))[0], row, 0

    def take_pair(self) -> tuple[bytes, bytes, int]:
        stream, target, space = self.stream, self.target, self.catalog.mapping_space
        length = stream.enter_array()
        if length not in (2, 3):
            raise InputError("a row of the mapping is not a key, a value and perhaps notes")
        spelling, value = stream.take(), stream.take()
        notes = stream.take_map() if length == 3 else {}
        plain_key = checked_value(target, spelling)
        checked_value(target, value)
        if "encoded_key" in notes:
            if not 0 < len(notes["encoded_key"]) <= LARGEST_KEY:
                raise InputError("an encoded key is empty or too large")
            key, is_spelled = key_prefix(space) + notes["encoded_key"], True
        elif plain_key is ...:
            raise InputError(_CANNOT_BE_MADE)
        else:
            key, is_spelled = encoded_key(target, space, (plain_key,))
        lead, flags = _packed_notes(notes)
        if is_spelled:
            lead, flags = lead + spelling, flags | SPELLED
        return key, lead + value, flags


def _packed_notes(notes: dict[str, Any]) -> tuple[bytes, int]:
    packed, flags = b"", 0
    if "expires" in notes:
        if not 0 < notes["expires"] < math.inf:
            raise InputError(f"a row cannot expire at {notes['expires']}")
        packed, flags = struct.pack("<d", notes["expires"]), EXPIRES
    if "used" in notes:
        packed, flags = packed + struct.pack("<q", notes["used"]), flags | STAMPED
    return packed, flags
