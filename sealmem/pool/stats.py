"""What a pool has done since it was opened."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PoolStats:
    """An access is one `get`, `put` or `pin`, or one page of a `get_many`.

    It is a hit if the page was in a frame, or another thread was already reading it.
    """

    resident_pages: int
    dirty_pages: int
    pinned_pages: int
    hits: int
    misses: int
    ghost_hits: int  # misses on pages that the policy remembered
    evictions: int
    write_backs: int  # dirty pages written by eviction; a flush is not counted
    disk_reads: int  # system calls
    disk_writes: int  # system calls, those of flushes included
    bytes_read: int
    bytes_written: int
    io_seconds: float  # spent in reads, writes and syncs, summed over the threads

    @property
    def hit_ratio(self) -> float:
        """Hits over accesses, or 0 before the first."""
        return self.hits / max(1, self.hits + self.misses)
