"""The indexes as they were at a clean close, so that reopening need not read the rows.

It is only a shortcut: one that is missing, damaged or out of date is rebuilt from the log.
"""

import json
import os
import struct
from collections.abc import Iterator
from contextlib import closing, suppress

import xxhash

from sealmem.disk.file import File
from sealmem.disk.folder import SNAPSHOT, StoreFolder
from sealmem.errors import CorruptionError, StorageError
from sealmem.store.durability.sweeps import point_index_at_log
from sealmem.store.engine import Engine
from sealmem.store.resident.hash_index import SHARDS

_CHUNK_HEAD = struct.Struct("<QQ")  # size, checksum
_LEAVES_PER_CHUNK = 64


def write_snapshot(engine: Engine, folder: StoreFolder) -> None:
    """The last step of closing. A store that has no room for it does without."""
    log = engine.log
    index_bytes = sum(space.meter.bytes for space in engine.tiers.spaces.values())
    if log.max_disk and log.size() + 2 * index_bytes + 4096 > log.max_disk:
        return
    point_index_at_log(engine)
    try:
        with closing(folder.begin_file(SNAPSHOT)) as file:
            offset = 0
            for chunk in _chunks(engine):
                checksum = xxhash.xxh3_64_intdigest(chunk, folder.store_id ^ offset)
                file.write(_CHUNK_HEAD.pack(len(chunk), checksum) + chunk, offset)
                offset += _CHUNK_HEAD.size + len(chunk)
            file.sync()
        folder.finish_file(SNAPSHOT)
    except StorageError:
        with suppress(StorageError):
            folder.discard_snapshot()


def load_snapshot(engine: Engine, folder: StoreFolder) -> None:
    """Fill the indexes. After a CorruptionError they are partly filled, and of no use."""
    if not os.path.exists(folder.join(SNAPSHOT)):
        raise CorruptionError(f"{folder.join(SNAPSHOT)} is missing")
    with closing(folder.files.open(folder.join(SNAPSHOT), os.O_RDONLY)) as file:
        chunks = _read_chunks(file, folder.store_id)
        try:
            _load(engine, chunks)
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise CorruptionError(f"{file.name} is malformed: {error}") from None


def _chunks(engine: Engine) -> Iterator[bytes]:
    log, compactor, spaces = engine.log, engine.compactor, engine.tiers.spaces
    scanner = compactor.scanner
    yield json.dumps(
        {
            "extent": log.extent(),
            "weights": [(one.weight, one.heaviest) for one in log.segments if one.file is not None],
            "live": log.live,
            "loose": log.loose,
            "churn": log.churn,
            "raw_bytes": log.writer.raw_bytes,
            "stored_bytes": log.writer.stored_bytes,
            "scanned": scanner.next_offset if scanner.segment is log.segments[0] else None,
            "pass_end": compactor.pass_end,
            "settled_size": compactor.settled_size,
            "index_bytes": sum(space.meter.bytes for space in spaces.values()),
        }
    ).encode()
    for _, space in sorted(spaces.items()):
        yield from map(space.index.dump, range(SHARDS))
        for index in space.ordered.values():
            leaves = range(index.entries.leaf_count())
            for first in leaves[::_LEAVES_PER_CHUNK]:
                yield b"".join(map(index.entries.dump, leaves[first : first + _LEAVES_PER_CHUNK]))
            yield b""


def _read_chunks(file: File, store_id: int) -> Iterator[bytes]:
    offset, end = 0, file.size()
    while offset + _CHUNK_HEAD.size <= end:
        size, checksum = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size, offset))
        if size > end - offset:
            break
        chunk = file.read(size, offset + _CHUNK_HEAD.size)
        if checksum != xxhash.xxh3_64_intdigest(chunk, store_id ^ offset):
            break
        yield chunk
        offset += _CHUNK_HEAD.size + size
    raise CorruptionError(f"{file.name} is damaged at offset {offset}")


def _load(engine: Engine, chunks: Iterator[bytes]) -> None:
    log, admission = engine.log, engine.admission
    head = json.loads(next(chunks))
    if list(map(tuple, head["extent"])) != log.extent():
        raise CorruptionError("the snapshot is out of date")

    def hold_budget() -> None:
        if admission.meter.bytes > admission.budget:
            raise admission.budget_error(head["index_bytes"] - admission.meter.bytes)

    for _, space in sorted(engine.tiers.spaces.items()):
        for shard in range(SHARDS):
            space.index.load(shard, next(chunks))
            hold_budget()
        for index in space.ordered.values():
            while chunk := next(chunks):
                index.entries.load(chunk)
                hold_budget()
    for segment, weights in zip(log.segments, head["weights"], strict=False):
        segment.weight, segment.heaviest = weights
    log.adopt(log.segments)
    engine.compactor.scanner.start(log.segments[0], head["scanned"] or log.folder.header_size)
    log.live, log.loose, log.churn = head["live"], head["loose"], head["churn"]
    log.writer.raw_bytes, log.writer.stored_bytes = head["raw_bytes"], head["stored_bytes"]
    engine.compactor.pass_end, engine.compactor.settled_size = (
        head["pass_end"],
        head["settled_size"],
    )
