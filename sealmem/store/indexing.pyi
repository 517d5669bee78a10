from sealmem.disk.record import Buffer, Record
from sealmem.store.runs.cold import ColdTier
from sealmem.store.runs.ranges import Range
from sealmem.store.space import IndexSpace, Space

class Watch:
    is_broken: bool
    def __init__(self, ahead: Range, low: bytes, high: bytes) -> None: ...

class Indexer:
    entry: Record  # for whoever goes through them
    staged: Buffer  # records: a tombstone for each entry that goes, and each new entry
    moved_from: bytes | None  # the entry just removed; to be cleared between one row and the next
    def __init__(self, cold: ColdTier) -> None: ...
    def stage(self, space: Space, old: Record | None, new: Record) -> int: ...
    def begin(self, new: Record) -> int:
        """Stage nothing yet, for `stage_in`."""
    def stage_in(self, space: Space, index: IndexSpace, old: Record | None, new: Record) -> int: ...
    def old_weight(self, entry: Record) -> int:
        """Of what a staged record replaces."""
    def opposite_of(self, entry: Record) -> Record:
        """What undoes a staged record."""
    def apply(self, entry: Record, old_weight: int) -> int: ...
    def apply_staged(self) -> int: ...
    def key_of_row(self, space: Space, entry: Record, key: Buffer) -> int: ...
