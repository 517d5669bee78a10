"""The manifest: which segments make up a store, and how much of each is known to be committed."""

import errno
import json
import struct
from dataclasses import asdict, dataclass

import xxhash

from sealmem.errors import CorruptionError, StorageError

FORMAT_VERSION = 1
# Every version keeps this envelope, so that a newer store is told from a damaged one.
_MAGIC = b"SEALMEM\n"
_HEAD = struct.Struct("<8sI")


@dataclass(frozen=True)
class Manifest:
    store_id: int
    hash_seed: int
    first_segment: int
    lengths: list[int]
    catalog: str

    def encode(self) -> bytes:
        data = _HEAD.pack(_MAGIC, FORMAT_VERSION) + json.dumps(asdict(self)).encode()
        return data + xxhash.xxh3_64_digest(data)

    @classmethod
    def decode(cls, data: bytes, name: str) -> "Manifest":
        damaged = CorruptionError(f"{name} is damaged between offset 0 and its end")
        if len(data) < _HEAD.size + 8 or data[-8:] != xxhash.xxh3_64_digest(data[:-8]):
            raise damaged
        magic, version = _HEAD.unpack_from(data)
        if magic != _MAGIC:
            raise damaged
        if version > FORMAT_VERSION:
            raise StorageError(
                errno.ENOTSUP,
                f"{name} has format version {version}, which is newer than the {FORMAT_VERSION} "
                "that this sealmem reads; upgrade sealmem",
            )
        try:
            return cls(**json.loads(data[_HEAD.size : -8]))
        except (TypeError, ValueError):
            raise damaged from None
