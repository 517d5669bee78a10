"""A snapshot of a store's figures."""

from dataclasses import dataclass

from sealmem.store.engine import Engine
from sealmem.store.space import Counters, Space


@dataclass(frozen=True, kw_only=True)
class Stats:
    """Accesses, evictions, reads and writes are counted from when the store was opened.

    Attributes:
        rows: All rows, with expired ones that are not yet removed.
        hot_rows: Those in memory, uncompressed.
        warm_rows: Those in memory, compressed. With `overflow="none"`, the policy's ghosts.
        cold_rows: The rest.
        memory_budget: The budget, in bytes.
        memory_bytes: What is counted against it.
        index_bytes: The part of that used to find rows.
        disk_bytes: The size of the files.
        hits: Accesses that found the row hot.
        warm_hits: Misses that were served from memory.
        ghost_hits: Misses on a key that the policy remembered evicting.
        misses: Accesses that did not find the row hot.
        evictions: Rows that left the hot set.
        disk_reads: Blocks read.
        disk_writes: Batches written.
        compression_ratio: Raw over stored bytes, of all blocks made so far.
        dropped: Rows that `when_full="drop"` deleted.
    """

    rows: int
    hot_rows: int
    warm_rows: int
    cold_rows: int
    memory_budget: int
    memory_bytes: int
    index_bytes: int
    disk_bytes: int
    hits: int
    warm_hits: int
    ghost_hits: int
    misses: int
    evictions: int
    disk_reads: int
    disk_writes: int
    compression_ratio: float
    dropped: int = 0

    @property
    def hit_ratio(self) -> float:
        """Hits over accesses, or 0 before the first."""
        return self.hits / max(1, self.hits + self.misses)


def collect_stats(engine: Engine, only: Space | None = None) -> Stats:
    tiers, admission, cold = engine.tiers, engine.admission, engine.tiers.cold
    volumes = {engine.volume, engine.folder or engine.volume}
    spaces = [only] if only else [space for space in tiers.spaces.values() if not space.dropped]
    counters = Counters()
    for part in [space.counters for space in spaces] + (
        [] if only else [engine.spaces.dropped_counters]
    ):
        counters.add(part)
    rows = sum(space.rows for space in spaces)
    if tiers.moves_rows:
        hot, warm = sum(space.in_arena for space in spaces), sum(space.in_warm for space in spaces)
    else:
        hot, warm = sum(space.resident for space in spaces), sum(map(admission.ghosts_of, spaces))
        warm = min(warm, rows - hot)  # the ghost of a row that was rolled back may linger
    raw, stored = cold.volume.raw_bytes, cold.volume.stored_bytes
    raw, stored = raw + tiers.warm.raw_bytes, stored + tiers.warm.stored_bytes
    index_bytes = sum(space.index.bytes for space in spaces) + (0 if only else cold.granted)
    index_bytes += sum(index.buffered for space in spaces for index in space.ordered.values())
    return Stats(
        rows=rows,
        hot_rows=hot,
        warm_rows=warm,
        cold_rows=rows - hot - warm,
        memory_budget=admission.budget,
        memory_bytes=admission.meter.bytes + admission.buffers + admission.counted_undo(0),
        index_bytes=index_bytes,
        disk_bytes=(engine.folder or engine.volume).size,
        hits=counters.hits,
        warm_hits=counters.warm_hits,
        ghost_hits=counters.ghost_hits,
        misses=counters.misses,
        evictions=counters.evictions,
        dropped=0 if only else engine.dropped,
        disk_reads=sum(volume.reads for volume in volumes),
        disk_writes=sum(volume.writes for volume in volumes),
        compression_ratio=raw / stored if stored else 1.0,
    )
