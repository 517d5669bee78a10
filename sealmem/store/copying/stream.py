"""The export stream as a series of MessagePack objects with a checksum. See docs/processes.md."""

import zlib
from typing import Any, BinaryIO

import msgpack

from sealmem.errors import InputError
from sealmem.store.limits import LARGEST_VALUE

MAGIC = msgpack.packb("sealmem export")
VERSION = 1
SPELLED, EXPIRES, STAMPED = 2, 8, 16  # a record's flags
_CHUNK = 1 << 16


class RefusedStreamError(InputError):
    pass


class StreamWriter:
    def __init__(self, file: BinaryIO) -> None:
        self.file, self.checksum, self.packer = file, 0, msgpack.Packer()

    def write(self, *pieces: bytes | memoryview) -> None:
        for piece in pieces:
            self.checksum = zlib.crc32(piece, self.checksum)
            self.file.write(piece)

    def pack(self, item: object) -> None:
        self.write(self.packer.pack(item))


class StreamReader:
    """Cuts the stream into objects without building them, so a false length allocates nothing."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.file, self.name, self.checksum, self.offset = file, name, 0, 0
        self.pending = bytearray()  # the bytes from `offset` on
        self._start_unpacker()

    def _start_unpacker(self) -> None:
        most = LARGEST_VALUE + 2 * _CHUNK
        self.unpacker = msgpack.Unpacker(read_size=_CHUNK, max_buffer_size=most)
        self.unpacker_start = self.offset

    def refusal(self, cause: object) -> InputError:
        return RefusedStreamError(
            f"{self.name} cannot be imported: {cause} (at byte {self.offset:,})"
        )

    def has(self, size: int) -> bool:
        """Read until so many bytes are pending, and tell whether the stream had them."""
        while len(self.pending) < size:
            chunk = self.file.read(_CHUNK)
            if not chunk:
                return False
            self.pending += chunk
            self.unpacker.feed(chunk)
        return True

    def _need(self, size: int) -> None:
        if size > LARGEST_VALUE + _CHUNK:
            raise self.refusal("it has a value of over 1 GiB, or is damaged")
        if not self.has(size):
            raise self.refusal("it is cut short, or damaged")

    def is_at_array(self) -> bool:
        self._need(1)
        return 0x90 <= self.pending[0] <= 0x9F or self.pending[0] in (0xDC, 0xDD)

    def enter_array(self) -> int:
        """Step into the array that is next, and return its length."""
        self.has(5)
        try:
            length: int = self.unpacker.read_array_header()
        except msgpack.OutOfData:
            raise self.refusal("it is cut short") from None
        self._consume()
        return length

    def take(self) -> bytes:
        """The next object, still packed."""
        while True:
            try:
                self.unpacker.skip()
                return self._consume()
            except msgpack.OutOfData:
                self._need(len(self.pending) + 1)
            except ValueError:
                raise self.refusal("it is damaged") from None

    def take_map(self) -> dict[str, Any]:
        packed = self.take()
        try:
            fields = msgpack.unpackb(packed)
        except (ValueError, TypeError):
            fields = None
        if not isinstance(fields, dict):
            raise self.refusal("it is damaged")
        return fields

    def _consume(self) -> bytes:
        size = self.unpacker_start + self.unpacker.tell() - self.offset
        self.offset += size
        if size > _CHUNK:  # its buffer never shrinks
            self._start_unpacker()
            self.unpacker.feed(self.pending[size:])
        with memoryview(self.pending) as pending:
            packed = bytes(pending[:size])
        del self.pending[:size]
        self.checksum = zlib.crc32(packed, self.checksum)
        return packed
