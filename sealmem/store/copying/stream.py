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
# By an object's first byte, the width of the length that follows it.
_BYTES_AND_TEXT = {0xC4: 1, 0xC5: 2, 0xC6: 4, 0xD9: 1, 0xDA: 2, 0xDB: 4}
_ARRAYS = dict.fromkeys(range(0x90, 0xA0), 0) | {0xDC: 2, 0xDD: 4}
_MAPS = dict.fromkeys(range(0x80, 0x90), 0) | {0xDE: 2, 0xDF: 4}
_WIDTHS = _BYTES_AND_TEXT | _ARRAYS | _MAPS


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
        self._open_window(0)

    def _open_window(self, at: int) -> None:
        """The unpacker copies what it is fed, so it sees only a window of a large object."""
        self.has(at + _CHUNK)
        self.window, self.window_start = msgpack.Unpacker(read_size=_CHUNK), self.offset + at
        self.window.feed(self.pending[at : at + _CHUNK])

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
        return True

    def _need(self, size: int) -> None:
        if size > LARGEST_VALUE + _CHUNK:
            raise self.refusal("it has a value of over 1 GiB, or is damaged")
        if not self.has(size):
            raise self.refusal("it is cut short, or damaged")

    def is_at_array(self) -> bool:
        self._need(1)
        return self.pending[0] in _ARRAYS

    def enter_array(self) -> int:
        """Step into the array that is next, and return its length."""
        end, length = self._step_into(0)
        try:
            self.window.read_array_header()
        except msgpack.OutOfData:
            self._open_window(end)
        self._consume(end)
        return length

    def take(self) -> bytes:
        """The next object, still packed."""
        at, objects = 0, 1
        while objects:
            try:
                self.window.skip()
                at = self.window_start + self.window.tell() - self.offset
                objects -= 1
            except msgpack.OutOfData:
                self._need(at + 1)
                if self.window_start == self.offset + at:  # it had a whole window to itself
                    at, inside = self._step_into(at)
                    objects += inside - 1
                self._open_window(at)
            except ValueError:
                raise self.refusal("it is damaged") from None
        return self._consume(at)

    def _step_into(self, at: int) -> tuple[int, int]:
        """Pass a container's head, or all of a text. Return that end, and the objects inside."""
        lead = self.pending[at]
        if lead not in _WIDTHS:
            raise self.refusal("it is cut short, or damaged")
        end = at + 1 + _WIDTHS[lead]
        self._need(end)
        length = int.from_bytes(self.pending[at + 1 : end]) if _WIDTHS[lead] else lead & 0x0F
        if lead in _BYTES_AND_TEXT:
            self._need(end + length)
            return end + length, 0
        return end, 2 * length if lead in _MAPS else length

    def take_map(self) -> dict[str, Any]:
        packed = self.take()
        try:
            fields = msgpack.unpackb(packed)
        except (ValueError, TypeError):
            fields = None
        if not isinstance(fields, dict):
            raise self.refusal("it is damaged")
        return fields

    def _consume(self, size: int) -> bytes:
        with memoryview(self.pending) as pending:
            packed = bytes(pending[:size])
        del self.pending[:size]
        self.offset += size
        self.checksum = zlib.crc32(packed, self.checksum)
        return packed
