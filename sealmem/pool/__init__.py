"""A buffer pool: the pages of one file, cached in a fixed number of frames."""

from sealmem.pool.buffer_pool import BufferPool
from sealmem.pool.stats import PoolStats

__all__ = ["BufferPool", "PoolStats"]
