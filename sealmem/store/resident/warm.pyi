from sealmem.disk.block import Block
from sealmem.disk.record import Record
from sealmem.memory import Meter
from sealmem.store.resident.arena import Arena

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
    def add(self, record: Record, home: int) -> int: ...
    def load(self, place: int, block: Block) -> int: ...
    def view(self, place: int, block: Block, record: Record) -> int: ...
    def is_live(self, place: int) -> bool: ...
    def home(self, place: int) -> int: ...
    def set_home(self, place: int, home: int) -> None:
        """Only for a row that has one."""
    def remove(self, place: int) -> int: ...
    def oldest(self) -> int:
        """The first place of the block that should leave next, or 0."""
    def has_unpaid(self) -> bool: ...
    def tidy(self) -> int: ...
