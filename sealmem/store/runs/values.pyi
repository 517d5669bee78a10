from sealmem.disk.part import Part, Volume
from sealmem.disk.record import Buffer, Record

class LargeValues:
    volume: Volume
    current: Part | None  # the file that values are being added to
    smallest: int
    may_write: bool  # if not, a large value that is no commit's stays in its record
    file_size: int
    written: int
    abandoned: int  # of that, what was written for changes that did not happen
    def __init__(self, volume: Volume, smallest: int) -> None: ...
    def is_for(self, record: Record) -> bool: ...
    def should_hold(self, record: Record) -> bool: ...
    def lighten(self, record: Record) -> Record:
        """Write the value out, and return a record that refers to it, good until the next one."""
    def relocate(self, record: Record) -> Record:
        """Copy the value that the record refers to, and return a record as `lighten` does."""
    def load(self, record: Record, whole: Record, into: Buffer) -> int: ...
    def verify(self, record: Record) -> int: ...
    def count_in(self, record: Record, sizes: dict[int, int]) -> int:
        """Add the bytes that the record refers to, under their file's number."""
    def part_of(self, record: Record) -> int: ...
    def file_named_in(self, key: bytes, value: bytes, flags: int) -> int:
        """`part_of` for a record given as its parts; 0 if its value is not large."""
    def whole_of(self, key: bytes, value: bytes, flags: int) -> tuple[bytes, bytes, int]: ...
