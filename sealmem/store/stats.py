"""A store's figures at one moment."""

from dataclasses import dataclass

from sealmem.store.engine import Engine
from sealmem.store.space import Counters, Space


@dataclass(frozen=True, kw_only=True)
class Stats:
    """Accesses, evictions, reads and writes are counted from when the store was opened."""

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

    @property
    def hit_ratio(self) -> float:
        return self.hits / max(1, self.hits + self.misses)


def collect_stats(engine: Engine, only: Space | None = None) -> Stats:
    tiers, admission, log = engine.tiers, engine.admission, engine.log
    spaces = [only] if only else [space for space in tiers.spaces.values() if not space.dropped]
    counters = Counters()
    for part in [space.counters for space in spaces] + ([] if only else [engine.dropped_counters]):
        counters.add(part)
    rows = sum(space.index.count for space in spaces)
    if tiers.moves_rows:
        hot, warm = sum(space.in_arena for space in spaces), sum(space.in_warm for space in spaces)
    else:
        hot, warm = sum(space.resident for space in spaces), sum(map(admission.ghosts_of, spaces))
    stored = log.writer.stored_bytes + tiers.warm.stored_bytes
    return Stats(
        rows=rows,
        hot_rows=hot,
        warm_rows=warm,
        cold_rows=rows - hot - warm,
        memory_budget=admission.budget,
        memory_bytes=admission.meter.bytes + admission.buffers,
        index_bytes=sum(space.meter.bytes for space in spaces),
        disk_bytes=log.size() + log.folder.other_bytes(),
        hits=counters.hits,
        warm_hits=counters.warm_hits,
        ghost_hits=counters.ghost_hits,
        misses=counters.misses,
        evictions=counters.evictions,
        disk_reads=log.reads,
        disk_writes=log.writes,
        compression_ratio=(log.writer.raw_bytes + tiers.warm.raw_bytes) / stored if stored else 1.0,
    )
