"""The key-value workload, and each engine set up for it as its own documentation advises."""

import os
import sqlite3
from collections.abc import Callable, Iterable, MutableMapping
from typing import Any, NamedTuple

import msgpack

import sealmem

Row = dict[str, Any]
_SYLLABLES = [start + vowel for start in "bcdfghjklmnprstvz" for vowel in "aeiou"]
_WORDS = [
    a + b + c for a in _SYLLABLES[::7] for b in _SYLLABLES[::3] for c in ("", *_SYLLABLES[::9])
]


class Engine(NamedTuple):
    get: Callable[[int], Any]
    put: Callable[[int, Row], object]
    load: Callable[[Iterable[tuple[int, Row]]], object] | None = None  # where `put` is not the way


def make_row(number: int) -> Row:
    """Eight mixed fields, about 190 bytes as MessagePack. The text is made of words."""
    mixed = number * 0x9E3779B97F4A7C15 % 2**64
    words = [_WORDS[(mixed >> shift) % len(_WORDS)] for shift in range(0, 51, 3)]
    return {
        "id": number,
        "owner": mixed % 100_000,
        "score": mixed % 9973 / 7,
        "active": mixed % 3 == 0,
        "created": 1_700_000_000 + mixed % 50_000_000,
        "parent": None if mixed % 4 else mixed % 1000,
        "visits": mixed % 500,
        "text": " ".join(words),
    }


def of_mapping(mapping: MutableMapping[Any, Any]) -> Engine:
    return Engine(mapping.__getitem__, mapping.__setitem__)


def open_sealmem(folder: str, memory: int, **options: Any) -> Engine:
    return of_mapping(sealmem.open(memory=memory, spill_dir=folder, **options))


def open_dict(folder: str, memory: int) -> Engine:
    return of_mapping({})


def open_sqlite(folder: str, memory: int) -> Engine:
    cursor = sqlite3.connect(os.path.join(folder, "rows.db"), isolation_level=None).cursor()
    cursor.executescript(
        f"PRAGMA cache_size=-{memory >> 10}; PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF;"
        "PRAGMA locking_mode=EXCLUSIVE; CREATE TABLE rows (key INTEGER PRIMARY KEY, value BLOB);"
        "BEGIN"
    )
    return sqlite_engine(cursor)


def sqlite_engine(cursor: sqlite3.Cursor) -> Engine:
    execute, pack, unpack = cursor.execute, msgpack.Packer().pack, msgpack.unpackb
    return Engine(
        lambda key: unpack(execute("SELECT value FROM rows WHERE key = ?", (key,)).fetchone()[0]),
        lambda key, row: execute("UPDATE rows SET value = ? WHERE key = ?", (pack(row), key)),
        lambda rows: cursor.executemany(
            "INSERT INTO rows VALUES (?, ?)", ((key, pack(row)) for key, row in rows)
        ),
    )


def open_diskcache(folder: str, memory: int) -> Engine:
    import diskcache

    cache = diskcache.Cache(
        folder, eviction_policy="none", sqlite_cache_size=memory >> 12, sqlite_synchronous=0
    )

    def load(rows: Iterable[tuple[int, Row]]) -> None:
        with cache.transact():
            for key, row in rows:
                cache[key] = row

    return Engine(cache.__getitem__, cache.__setitem__, load)


def open_lmdb(folder: str, memory: int) -> Engine:
    import lmdb

    environment = lmdb.open(
        folder, map_size=1 << 34, sync=False, metasync=False, writemap=True, meminit=False
    )
    transaction = environment.begin(write=True, buffers=True)
    get, put, pack, unpack = (
        transaction.get,
        transaction.put,
        msgpack.Packer().pack,
        msgpack.unpackb,
    )
    return Engine(
        lambda key: unpack(get(key.to_bytes(8))), lambda key, row: put(key.to_bytes(8), pack(row))
    )


def open_rocksdict(folder: str, memory: int) -> Engine:
    import rocksdict

    tables = rocksdict.BlockBasedOptions()
    tables.set_block_cache(rocksdict.Cache(memory * 2 // 3))
    tables.set_bloom_filter(10, False)
    options = rocksdict.Options()
    options.set_block_based_table_factory(tables)
    options.set_write_buffer_size(memory // 6)  # there are two
    options.set_compression_type(rocksdict.DBCompressionType.lz4())
    writing: Any = rocksdict.WriteOptions()
    writing.disable_wal = True
    database = rocksdict.Rdict(folder, options)
    database.set_write_options(writing)
    pack, unpack = msgpack.Packer().pack, msgpack.unpackb
    return Engine(lambda key: unpack(database[key]), lambda key, row: database.put(key, pack(row)))


def open_zict(folder: str, memory: int) -> Engine:
    import zict

    # Its file-per-key backend would mean a million files, so it spills to its LMDB one.
    slow = zict.Func(msgpack.packb, msgpack.unpackb, zict.LMDB(folder))
    bytes_per_row = 750  # as Python objects, with the buffer's own entries
    buffer = zict.Buffer({}, slow, memory // bytes_per_row)
    return Engine(lambda key: buffer[str(key)], lambda key, row: buffer.__setitem__(str(key), row))


ENGINES: dict[str, Callable[[str, int], Engine]] = {
    "sealmem": open_sealmem,
    "sqlite3": open_sqlite,
    "diskcache": open_diskcache,
    "lmdb": open_lmdb,
    "rocksdict": open_rocksdict,
    "zict": open_zict,
    "dict": open_dict,
}
