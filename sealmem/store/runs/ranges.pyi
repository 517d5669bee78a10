from sealmem.disk.record import Record
from sealmem.store.runs.cold import ColdTier
from sealmem.store.runs.key_space import KeySpace
from sealmem.store.runs.sorted_rows import SortedRows

class Range:
    reverse: bool
    is_finished: bool
    row: Record  # of the last step: the key, and the cold tier's version unless the key is newborn
    is_in_run: bool  # if not, `row` lasts only until the store next changes
    def __init__(
        self, cold: ColdTier, space: KeySpace, low: bytes, high: bytes, reverse: bool
    ) -> None: ...
    def step(self, born: SortedRows | None, edge: bytes | None) -> bool:
        """Go to the next key. `born` is complete as far as `edge`, where the step stops short."""
    def near_bound(self) -> bytes: ...
    def far_bound(self) -> bytes: ...
    def is_ahead(self, key: bytes) -> bool: ...
    def finish(self) -> None: ...
