"""Bare big-endian keys, as Caffeine's simulator ships them."""

from collections.abc import Iterator

import numpy as np

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.parsing.binary import read_arrays, sample
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_INT32, _INT64 = np.dtype(">i4"), np.dtype(">i8")


def guess(source: Source) -> str | None:
    """Go by the high bytes, which vary little unless the keys are hashes."""
    words = sample(source, _INT32)
    if len(words) < 2:
        return None
    even, odd = len(np.unique(words[::2])), len(np.unique(words[1::2]))
    if not words[::2].any() or 4 * even <= odd:
        return "int64be"
    if 4 * odd > even and (2 * len(np.unique(words >> 24)) < min(len(words), 128)):
        return "int32be"
    return None


def read_32(source: Source, reading: Reading) -> Iterator[Chunk]:
    return (Chunk(reading.keys.reads(keys)) for keys in read_arrays(source, reading, _INT32))


def read_64(source: Source, reading: Reading) -> Iterator[Chunk]:
    return (Chunk(reading.keys.reads(keys)) for keys in read_arrays(source, reading, _INT64))
