"""libCacheSim's binary records. They hold no operations."""

from collections.abc import Iterator

import numpy as np

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.durations import UNITS
from sealmem.analysis.logs.parsing.binary import read_arrays, sample
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading

_RECORD = np.dtype([("time", "<u4"), ("key", "<u8"), ("size", "<u4"), ("next", "<i8")])


def fits(source: Source) -> bool:
    """The next access is a request's number, or a sign that there is none."""
    following = sample(source, _RECORD)["next"]
    is_plausible = ((following >= -2) & (following < 1 << 40)) | (following == (1 << 63) - 1)
    return len(following) > 0 and bool(is_plausible.all())


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    reading.offers_sizes = not reading.options.page_bytes and not reading.options.is_off("size")
    unit = UNITS[reading.options.time_unit or "s"]
    for records in read_arrays(source, reading, _RECORD):
        yield Chunk(
            reading.keys.reads(records["key"]),
            records["size"].astype(np.int64) if reading.sizes else None,
            records["time"].astype(np.float64) * unit if reading.times else None,
        )
