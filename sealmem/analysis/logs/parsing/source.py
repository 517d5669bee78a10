"""A log's bytes, in blocks, with any compression taken off. Content decides, never the name."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from sealmem.errors import TraceError

BLOCK = 3 << 17  # whole records of every binary format
_MOST_LAYERS = 4
_SKIPPABLE = re.compile(
    rb"[\x50-\x5f]\x2a\x4d\x18"
)  # starts a frame of remarks, in lz4 and in zstd


class Source(io.RawIOBase):
    """A stream of blocks that can be looked into before it is read."""

    def __init__(self, name: str, blocks: Iterator[bytes]) -> None:
        self.name = name
        self._blocks = blocks
        self._ahead = b""

    def peek(self, size: int) -> bytes:
        """The next `size` bytes; fewer only at the end."""
        parts, length = [self._ahead], len(self._ahead)
        while length < size and (block := next(self._blocks, b"")):
            parts.append(block)
            length += len(block)
        self._ahead = b"".join(filter(None, parts))
        return self._ahead[:size]

    def read(self, size: int = BLOCK, /) -> bytes:
        block = self.peek(size)
        self._ahead = self._ahead[size:]
        return block

    def readable(self) -> bool:
        return True

    def blocks(self) -> Iterator[bytes]:
        return iter(self.read, b"")


def count_lines(block: bytes) -> int:
    """Many times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def decompressed(source: Source) -> Source:
    for _ in range(_MOST_LAYERS):
        while _SKIPPABLE.match(source.peek(4)):
            _skip_frame(source)
        head = source.peek(10)
        kind = next((kind for kind, magics in _MAGICS.items() if head.startswith(magics)), None)
        if kind is None:
            break
        source = Source(source.name, _naming_damage(source.name, kind, _UNPACKERS[kind](source)))
    return source


def _skip_frame(source: Source) -> None:
    missing = 8 + int.from_bytes(source.peek(8)[4:], "little")
    while missing:
        if not (block := source.read(min(missing, BLOCK))):
            raise TraceError(f"{source.name}, byte 0: the lz4 or zstd archive is cut off")
        missing -= len(block)


def _naming_damage(name: str, kind: str, blocks: Iterator[bytes]) -> Iterator[bytes]:
    lines, length, is_binary = 1, 0, False
    try:
        for block in blocks:
            is_binary = is_binary or b"\0\0\0" in block[:4096]
            lines += 0 if is_binary else count_lines(block)
            length += len(block)
            yield block
    except (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError) as error:
        place = f"byte {length}" if is_binary else f"line {lines}"
        cause = "is cut off" if isinstance(error, EOFError) else f"is damaged ({error})"
        raise TraceError(f"{name}, {place}: the {kind} archive {cause}") from None


def _gzip(source: Source) -> Iterator[bytes]:
    with gzip.open(source) as file:
        yield from iter(lambda: file.read1(BLOCK), b"")


def _members(source: Source, start: Callable[[], Any]) -> Iterator[bytes]:
    """Unpack joined archives. The standard readers would pass over damage after the first."""
    data = source.read()
    while data:
        member = start()
        while not member.eof:
            if member.needs_input and not (data := data or source.read()):
                raise EOFError
            if block := member.decompress(data, BLOCK):
                yield block
            data = b""
        # Padding can fill any number of blocks.
        rest = chain([member.unused_data or b""], source.blocks())
        data = next(filter(None, (block.lstrip(b"\0") for block in rest)), b"")


def _lz4(source: Source) -> Iterator[bytes]:
    import lz4.frame

    return _members(source, lz4.frame.LZ4FrameDecompressor)


def _zstd(source: Source) -> Iterator[bytes]:
    import zstandard

    # Its file reader takes a cut-off frame for a whole one, and this one cannot limit its output,
    # so it gets little at a time.
    decompressor = zstandard.ZstdDecompressor(max_window_size=1 << 31)
    frame = None
    try:
        for block in source.blocks():
            for start in range(0, len(block), 256):
                data = block[start : start + 256]
                while data:
                    frame = frame or decompressor.decompressobj()
                    if unpacked := frame.decompress(data):
                        yield unpacked
                    data, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    except zstandard.ZstdError as error:
        raise OSError(error) from None
    if frame is not None:
        raise EOFError


_MAGICS = {
    "gzip": (b"\x1f\x8b\x08",),
    "xz": (b"\xfd7zXZ\0",),
    "zstd": (b"\x28\xb5\x2f\xfd",),
    "bzip2": tuple(
        b"BZh%d%s" % (level, rest)
        for level in range(1, 10)
        for rest in (b"1AY&SY", b"\x17rE8P\x90")
    ),
    "lz4": (b"\x04\x22\x4d\x18",),
}
_UNPACKERS: dict[str, Callable[[Source], Iterator[bytes]]] = {
    "gzip": _gzip,
    "xz": lambda source: _members(source, lzma.LZMADecompressor),
    "zstd": _zstd,
    "bzip2": lambda source: _members(source, bz2.BZ2Decompressor),
    "lz4": _lz4,
}
