"""Reads records of a fixed size."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.logs.parsing.source import BLOCK, Source
from sealmem.analysis.logs.reading import Reading


def read_arrays(source: Source, reading: Reading, record: np.dtype[Any]) -> Iterator[NDArray[Any]]:
    count = 0
    while block := source.read(BLOCK - BLOCK % record.itemsize):
        whole, rest = divmod(len(block), record.itemsize)
        count += whole
        if rest:
            cause = f"the file ends after {rest} of this record's {record.itemsize} bytes"
            reading.reject(f"record {count + 1}", cause)
        yield np.frombuffer(block, record, whole)


def sample(source: Source, record: np.dtype[Any]) -> NDArray[Any]:
    head = source.peek(1000 * record.itemsize)
    return np.frombuffer(head, record, len(head) // record.itemsize)
