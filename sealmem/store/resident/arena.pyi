from sealmem.disk.record import Record
from sealmem.memory import Meter

class Arena:
    meter: Meter
    holes: int  # bytes that tidying would give back
    large: dict[int, object]
    moved_from: int
    moved_to: int
    def __init__(self, budget: Meter) -> None: ...
    def free(self, address: int) -> int: ...
    def small_after(self, address: int) -> int:
        """The next item's address, from -1 to -1. Items with a region each are in `large`."""
    def move_next(self) -> bool:
        """One step of tidying. Call it until it returns False, following each move."""

class HotRows(Arena):
    """Records, each with its policy slot and its state."""

    def add(self, record: Record, state: int, slot: int) -> int: ...
    def fits(self, address: int, record: Record) -> bool:
        """Whether `write` may put it in place of that row, without leaving much to spare."""
    def write(self, address: int, record: Record) -> None: ...
    def growth(self, address: int, record: Record) -> int:
        """The bytes that the record needs beyond those of the row at `address`, or of none (-1)."""
    def expect(self, address: int) -> None:
        """Start fetching the row into the processor's cache."""
    def view(self, address: int, record: Record) -> None: ...
    def slot(self, address: int) -> int: ...
    def set_slot(self, address: int, slot: int) -> None: ...
    def state(self, address: int) -> int: ...
    def set_state(self, address: int, state: int) -> None: ...
