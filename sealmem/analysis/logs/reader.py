"""Streams any log as chunks of accesses."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.formats import read_source
from sealmem.analysis.logs.numbering import gather
from sealmem.analysis.logs.parsing.objects import read_objects
from sealmem.analysis.logs.parsing.source import BLOCK, Source, decompressed
from sealmem.analysis.logs.read_options import LogOptions
from sealmem.analysis.logs.reading import Reading
from sealmem.errors import TraceError

Log = str | os.PathLike[str] | IO[Any] | Iterable[Any]


def read_accesses(
    log: Log, **options: Any
) -> Iterator[tuple[NDArray[np.uint64], NDArray[np.uint32]]]:
    """Stream a log as pairs of arrays: each access's position, and READ, WRITE or DELETE.

    An integer key is its own position, plus 2**48 for each table that appeared before its own.
    Any other key has its number in order of first appearance.
    """
    reading = Reading(name_of(log), LogOptions(**options), wants_sizes=False)
    for chunk in read_chunks(log, reading):
        yield gather(reading.keys.positions, chunk.ids, np.uint64), chunk.ops


def name_of(log: Log) -> str:
    if isinstance(log, str | os.PathLike):
        return "stdin" if log == "-" else os.fsdecode(log)
    name = getattr(log, "name", None)
    return name if isinstance(name, str) else f"<{type(log).__name__}>"


def read_chunks(log: Log, reading: Reading) -> Iterator[Chunk]:
    """Every access of the log, of which there is at least one."""
    is_empty = True
    with ExitStack() as stack:
        file = _open(log, stack)
        if file is None:
            chunks = read_objects(log, reading)
        else:
            chunks = read_source(decompressed(Source(reading.name, _blocks(file))), reading)
        for chunk in chunks:
            if len(chunk.codes):
                is_empty = False
                yield chunk
    reading.note_skipped()
    if is_empty:
        raise reading.error("the log is empty: it holds no accesses", "line 1" if file else None)


def _open(log: Log, stack: ExitStack) -> Any:
    if not isinstance(log, str | os.PathLike):
        return log if hasattr(log, "read") else None
    if log == "-":
        return sys.stdin.buffer
    try:
        return stack.enter_context(open(log, "rb", buffering=0))
    except OSError as error:
        raise TraceError(f"{name_of(log)}: cannot open the log: {error.strerror}") from None


def _blocks(file: IO[Any]) -> Iterator[bytes]:
    while block := file.read(BLOCK):
        yield block.encode(errors="surrogateescape") if isinstance(block, str) else block
