from sealmem.disk.file import File
from sealmem.disk.record import Buffer, Record
from sealmem.memory import Meter

class BlockWriter:
    """The block that is being filled."""

    rows: Buffer
    count: int
    capacity: int
    raw_bytes: int  # of every block sealed so far
    stored_bytes: int
    def __init__(self, meter: Meter, block_size: int, least_ratio: float) -> None: ...
    def has_room(self, size: int) -> bool: ...
    def add(self, record: Record) -> int:
        """Return the record's row number in the block."""
    def seal(self, out: Buffer, salt: int, commits: bool) -> int: ...
    def write_alone(self, record: Record, file: File, offset: int, salt: int) -> int:
        """Write a large record as a block of its own, without buffering; return the size."""
    def clear(self) -> int: ...

class Block:
    """A block that was read. It owns its bytes. A method that returns False has met damage."""

    count: int
    commits: bool
    raw_size: int
    stored_size: int
    identity: int  # for the owner to tell which block this is; loading sets it to 0
    def __init__(self, meter: Meter) -> None: ...
    def load(self, file: File, offset: int, end: int, hint: int, salt: int) -> bool: ...
    def load_following(self, salt: int) -> bool:
        """Load the next block of the file, if the last read took that in as well."""
    def load_from(self, source: Buffer, offset: int, salt: int) -> bool: ...
    def load_open(self, writer: BlockWriter) -> int: ...
    def view(self, row: int, record: Record) -> bool: ...
    def clear(self) -> int: ...
