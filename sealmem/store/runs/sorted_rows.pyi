from sealmem.disk.record import Record
from sealmem.memory import Meter

class SortedRows:
    count: int
    version: int  # changes whenever a view of a record may have become wrong
    def __init__(self, meter: Meter, leaf_size: int) -> None: ...
    def used(self) -> int:
        """The memory that the records take."""
    def reserve(self, size: int) -> int:
        """Count at least this much as taken, and keep it from one filling to the next."""
    def find(self, wanted: Record, row: Record) -> bool: ...
    def start(self, row: Record) -> bool:
        """View the first record, if there is one. Nothing may change until the last `advance`."""
    def advance(self, row: Record) -> bool: ...
    def put(self, record: Record) -> int:
        """Add or replace a record, and return the change in the size of them all."""
    def remove(self, record: Record) -> int:
        """Remove the one with that key, if there is one, and return the change in size."""
    def remove_between(self, low: bytes, high: bytes) -> int: ...
    def pop_end(self, last: bool) -> bytes:
        """Remove the first or the last record, and return its key."""
    def clear(self) -> int: ...
