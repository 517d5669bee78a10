from sealmem.disk.record import Record
from sealmem.memory import Meter
from sealmem.store.resident.arena import Arena

class WarmBlock:
    """One block's rows, expanded."""

    def clear(self) -> None: ...

class WarmRows:
    """A row's *place* is its block's number times 256, plus its row in the block."""

    arena: Arena
    rows: int
    dead_rows: int  # removed, but still taking room in a block
    raw_bytes: int
    stored_bytes: int
    def __init__(
        self, budget: Meter, scratch: Meter, block_size: int, may_decline: bool
    ) -> None: ...
    def wants(self, record: Record) -> bool:
        """False for a while after a block has compressed too little to pay."""
    def add(self, record: Record, state: int) -> int: ...
    def view(self, place: int, block: WarmBlock, record: Record) -> int: ...
    def state(self, place: int) -> int:
        """From 1 to 3, or 0 if the row is gone."""
    def set_state(self, place: int, state: int) -> None: ...
    def place_after(self, place: int, least_state: int) -> int:
        """The next row with at least that state, from 0 to 0."""
    def remove(self, place: int) -> int: ...
    def oldest(self) -> int:
        """The first place of the block that should leave next, or 0."""
    def count_in(self, place: int) -> int:
        """The rows of that block, dead or alive."""
    def has_unpaid(self) -> bool: ...
    def tidy(self) -> int: ...
