"""Reads a store of format 1: an unordered log in segments. See docs/format.md.

Up to the lengths in the manifest, all must be there. Beyond them, whole blocks count as far as the
last one that commits, and the rest is an unfinished tail.
"""

import os
import struct
from collections.abc import Iterator

import xxhash

from sealmem.disk.folder import MANIFEST, SEGMENT, StoreFolder
from sealmem.disk.part import FrameReader, Part
from sealmem.disk.record import key_prefix
from sealmem.errors import CorruptionError
from sealmem.store.catalog import Catalog
from sealmem.store.durability.manifest import Manifest, malformed_in
from sealmem.store.engine import Engine

SNAPSHOTS = ("sealmem.index", "sealmem.index.new")  # which only ever sped up opening
_MAGIC = b"SEALSEG\n"
_HEADER = struct.Struct("<8sIQQQ")  # magic, version, store, number, previous length
HEADER_SIZE = _HEADER.size + 8
_CATALOG_PREFIX = key_prefix(0)
Row = tuple[bytes, bytes, int]  # the key, with its space; the value; the flags


class Log:
    def __init__(self, folder: StoreFolder, manifest: Manifest) -> None:
        self.folder = folder
        first, lengths, catalog = manifest_fields(folder, manifest)
        self.stretches: dict[Part, int] = {}  # where each segment's committed blocks end
        for number, length in lengths.items():
            part = folder.adopt(number, SEGMENT)
            if not os.path.exists(part.name):
                raise CorruptionError(f"{part.name} is missing, from offset 0 to {length}")
            if part.length < length:
                raise CorruptionError(f"{part.name} is cut off at offset {part.length} of {length}")
            if (read_header(part) or ())[:2] != (folder.store_id, number):
                raise CorruptionError(f"{part.name} is damaged, or another store's, at offset 0")
            self.stretches[part] = length
        self.catalog = Catalog.decode(self._follow_tail(first) or catalog)

    def _follow_tail(self, first: int) -> bytes | None:
        """Extend the stretches to the last commit, and return the catalog if that changed it."""
        catalog = latest = None
        reached = self.stretches.copy()
        part = next(reversed(reached), None) or self._successor(first, None)
        while part is not None:
            reader, offset = block_reader(part), reached.setdefault(part, HEADER_SIZE)
            while reader.take(offset):
                latest = catalog_in(rows_of(reader)) or latest
                offset = reached[part] = reader.end
                if reader.frame.commits:
                    self.stretches, catalog = reached.copy(), latest
            part = self._successor(part.number + 1, offset)
        return catalog

    def _successor(self, number: int, previous_length: int | None) -> Part | None:
        """The next segment, unless a power cut has left a gap before it."""
        if not os.path.exists(self.folder.name_of(number, SEGMENT)):
            return None
        part = self.folder.adopt(number, SEGMENT)
        header = read_header(part)
        if header is None or header[:2] != (self.folder.store_id, number):
            return None
        return part if previous_length in (None, header[2]) else None

    def load_into(self, engine: Engine) -> None:
        engine.spaces.use(self.catalog)
        load = engine.restorer.load
        for part, end in self.stretches.items():
            reader, offset = block_reader(part), HEADER_SIZE
            while offset < end:
                if not reader.take(offset) or not all(load(*row) for row in rows_of(reader)):
                    raise part.damage(offset)
                offset = reader.end
                engine.keep_up_while_loading()


def manifest_fields(folder: StoreFolder, manifest: Manifest) -> tuple[int, dict[int, int], str]:
    """The first segment's number, the known length of each, and the catalog."""
    with malformed_in(folder.join(MANIFEST)):
        first = int(manifest.fields["first_segment"])
        lengths = dict(enumerate(map(int, manifest.fields["lengths"]), first))
        return first, lengths, manifest.fields["catalog"]


def block_reader(part: Part) -> FrameReader:
    return FrameReader(part, 28)


def read_header(part: Part) -> tuple[int, int, int] | None:
    """A segment's store, number and predecessor's length; None if the header is damaged."""
    data = part.read(HEADER_SIZE, 0)
    if len(data) < HEADER_SIZE or data[-8:] != xxhash.xxh3_64_digest(data[:-8]):
        return None
    magic, _, store_id, number, previous_length = _HEADER.unpack(data[:-8])
    return (store_id, number, previous_length) if magic == _MAGIC else None


def rows_of(reader: FrameReader) -> Iterator[Row]:
    """The records of the reader's block, whose header has their count where a kind now stands."""
    data, at = reader.frame.payload(), 0
    for _ in range(reader.frame.kind):
        numbers = []
        for _ in range(3):
            number = shift = 0
            while at < len(data) and data[at] >= 128 and shift < 28:
                number, shift, at = number | (data[at] & 127) << shift, shift + 7, at + 1
            if at >= len(data) or data[at] >= 128:
                raise reader.part.damage(reader.offset)
            numbers.append(number | data[at] << shift)
            at += 1
        space, key_size, tail = numbers
        key_end = at + key_size
        end = key_end + (tail >> 2)
        if space >> 32 or end > len(data):
            raise reader.part.damage(reader.offset)
        yield key_prefix(space) + data[at:key_end], data[key_end:end], tail & 3
        at = end


def catalog_in(rows: Iterator[Row]) -> bytes | None:
    catalogs = [value for key, value, _ in rows if key == _CATALOG_PREFIX]
    return catalogs[-1] if catalogs else None
