"""Gives a size to the accesses whose rows had none."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.logs.chunks import DELETE, UNKNOWN_SIZE, Chunk


def first_sizes(chunks: Iterable[Chunk], keys: int) -> NDArray[np.int64]:
    """The first size that the log gives for each key, or UNKNOWN_SIZE."""
    sizes = np.full(keys, UNKNOWN_SIZE)
    for chunk in chunks:
        assert chunk.sizes is not None
        is_new = (chunk.sizes != UNKNOWN_SIZE) & (sizes[chunk.ids] == UNKNOWN_SIZE)
        ids, places = np.unique(chunk.ids[is_new], return_index=True)
        sizes[ids] = chunk.sizes[is_new][places]
    return sizes


def filled(chunk: Chunk, latest: NDArray[np.int64]) -> NDArray[np.int64]:
    """The chunk's sizes, each unknown one being its key's latest. `latest` is kept up to date."""
    assert chunk.sizes is not None
    order = np.argsort(chunk.ids, kind="stable")
    ids, sizes = chunk.ids[order], chunk.sizes[order]
    starts_key = np.append(True, ids[1:] != ids[:-1])
    sizes = np.where(starts_key & (sizes == UNKNOWN_SIZE), latest[ids], sizes)
    sizes = sizes[np.maximum.accumulate(np.where(sizes == UNKNOWN_SIZE, 0, np.arange(len(ids))))]
    ends_key = np.append(starts_key[1:], True)
    latest[ids[ends_key]] = sizes[ends_key]
    result = np.empty_like(sizes)
    result[order] = sizes
    return result


def count_unknown(chunk: Chunk) -> int:
    return int(np.count_nonzero((chunk.sizes == UNKNOWN_SIZE) & (chunk.ops != DELETE)))
