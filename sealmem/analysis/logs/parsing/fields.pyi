from collections.abc import Callable
from enum import IntEnum

from sealmem.analysis.logs.numbering import Batch
from sealmem.analysis.logs.parsing.columns import Columns

MOST_FIELDS: int  # a longer row is split into one more than this
KEEPS_TTL: int  # added to a write's operation: a TTL of 0 leaves that of the key as it is

def is_partial_status(status: object) -> bool:
    """Whether an HTTP response has only a range of its object, or none of it."""

class Stop(IntEnum):
    """Why splitting or scanning came back. From OPEN_QUOTE on, the current row was not taken."""

    ROW = 0
    HUNGRY = 1
    FULL = 2
    OPEN_QUOTE = 3
    STRAY_QUOTE = 4
    RAGGED = 5
    MARKER = 6
    NO_KEY = 7
    BAD_OP = 8
    BAD_SIZE = 9
    BAD_BLOCK = 10
    BAD_TIME = 11
    BAD_TTL = 12
    BAD_COUNT = 13

class Splitter:
    """A delimiter of b" " is any run of spaces and tabs; with b"" a line is one unquoted field."""

    line: int  # where the current row starts

    def __init__(self, delimiter: bytes, trims: bool = True) -> None: ...
    def feed(self, block: bytes) -> None:
        """Add text. An empty block ends it."""
    def waiting(self) -> int:
        """The bytes that are not split yet."""
    def advance(self) -> int: ...
    def cells(self) -> list[bytes]: ...

class Vocabulary:
    """Asks a Python function once for each distinct word, and remembers its answers."""

    def tally(self) -> list[tuple[bytes, int, int]]:
        """Each word, its answer, and how often it was looked up."""

class Scanner:
    """`op_of` and `table_of` number a word."""

    ops: Vocabulary
    padded_rows: int
    longer_rows: int  # of a ragged log, with fields past its columns
    rows_of_none: int  # with a count of 0

    def __init__(
        self,
        splitter: Splitter,
        batch: Batch,
        columns: Columns,
        marker: bytes,
        op_of: Callable[[bytes], int],
        table_of: Callable[[bytes], int],
    ) -> None: ...
    def scan(self) -> int:
        """Add rows to the batch up to the first that is faulty or has the marker for its key."""
    def add_marked_row(self) -> int: ...
