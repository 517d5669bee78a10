"""Writes a store as a stream. Values pass through as they are packed, so nothing is unpickled."""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import msgpack

from sealmem.disk.record import key_prefix
from sealmem.store.catalog import Schema
from sealmem.store.copying.backup import records_of
from sealmem.store.copying.packed import packed_key
from sealmem.store.copying.stream import EXPIRES, MAGIC, SPELLED, STAMPED, VERSION, StreamWriter
from sealmem.store.engine import Engine
from sealmem.store.mapping import Transaction

_PICKLE_TAG = b"\xd4\x0e"
_HEADER_SIZES = {0xDC: 3, 0xDD: 5}  # of arrays with more than 15 items


def export_store(engine: Engine, file: BinaryIO) -> int:
    """Return the number of rows."""
    out, rows = StreamWriter(file), 0
    with Transaction(engine):
        catalog = engine.spaces.catalog
        out.write(MAGIC)
        out.pack({"version": VERSION, "tables": [*map(_described, catalog.tables.values())]})
        out.pack({"table": None})
        for record in records_of(engine, catalog.mapping_space):
            _write_pair(out, engine, *record)
            del record  # before the next is read, since each may be large
            rows += 1
        for space, schema in catalog.tables.items():
            out.pack({"table": schema.name})
            rows += _write_rows(out, schema, records_of(engine, space))
    out.pack({"rows": rows, "crc32": out.checksum})
    return rows


def _described(schema: Schema) -> dict[str, Any]:
    return {
        "name": schema.name,
        "columns": schema.columns,
        "key": schema.key,
        "indexes": schema.indexes,
        "defaults": [*map(bytes.fromhex, schema.defaults)],
        "added_indexes": schema.added_indexes,
    }


def _write_pair(out: StreamWriter, engine: Engine, key: bytes, value: bytes, flags: int) -> None:
    notes: dict[str, object] = {}
    start = 0
    if flags & EXPIRES:
        notes["expires"], start = struct.unpack_from("<d", value)[0], 8
    if flags & STAMPED:
        notes["used"], start = struct.unpack_from("<q", value, start)[0], start + 8
    body = memoryview(value)[start:]
    if flags & SPELLED and _PICKLE_TAG in value and _starts_with_pickle(body):
        notes["encoded_key"] = key[len(key_prefix(engine.spaces.catalog.mapping_space)) :]
    spelling = b"" if flags & SPELLED else packed_key(engine, key)
    out.write((b"\x93" if notes else b"\x92") + spelling, body)
    if notes:
        out.pack(notes)


def _starts_with_pickle(body: memoryview) -> bool:
    """Whether the first object, which is a key's spelling, has a class or a function in it."""
    tags: set[int] = set()
    unpacker = msgpack.Unpacker(ext_hook=lambda tag, _: tags.add(tag))
    for start in range(0, len(body), 1 << 16):
        unpacker.feed(body[start : start + (1 << 16)])
        for _ in unpacker:
            return _PICKLE_TAG[1] in tags
    return False


def _write_rows(
    out: StreamWriter, schema: Schema, records: Iterator[tuple[bytes, bytes, int]]
) -> int:
    """A row from before a column was added gets its default, so that every row is as wide."""
    width, rows = len(schema.columns), 0
    header, defaults = out.packer.pack_array_header(width), [*map(bytes.fromhex, schema.defaults)]
    for _, value, _ in records:
        if value.startswith(header):
            out.write(value)
        else:
            start = _HEADER_SIZES.get(value[0], 1)
            stored = int.from_bytes(value[1:start]) if start > 1 else value[0] & 0x0F
            out.write(
                header, memoryview(value)[start:], *defaults[len(defaults) - width + stored :]
            )
        del value
        rows += 1
    return rows
