from sealmem.disk.record import Record
from sealmem.memory import Meter

class Arena:
    meter: Meter
    holes: int  # bytes that tidying would give back
    moved_from: int
    moved_to: int
    def __init__(self, budget: Meter) -> None: ...
    def free(self, address: int) -> int: ...
    def move_next(self) -> bool:
        """One step of tidying. Call it until it returns False, following each move."""

class HotRows(Arena):
    """Records, each with its policy slot and its *home*: where the log has a copy, or 0."""

    def add(self, record: Record, home: int, slot: int) -> int: ...
    def overwrite(self, address: int, record: Record, home: int) -> bool:
        """Write in place if the size class is the same."""
    def growth(self, address: int, record: Record) -> int:
        """The bytes that the record needs beyond those of the row at `address`, or of none (-1)."""
    def expect(self, address: int) -> None:
        """Start fetching the row into the processor's cache."""
    def view(self, address: int, record: Record) -> None: ...
    def slot(self, address: int) -> int: ...
    def set_slot(self, address: int, slot: int) -> None: ...
    def home(self, address: int) -> int: ...
    def set_home(self, address: int, home: int) -> None: ...
