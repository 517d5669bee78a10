from collections.abc import Callable
from enum import IntEnum

from sealmem.analysis.logs.numbering import Batch
from sealmem.analysis.logs.parsing.columns import Columns
from sealmem.analysis.logs.parsing.fields import Vocabulary

class Shape(IntEnum):
    """Added to a Redis command's operation. With none of these, its first argument is its key."""

    EVERY_ARGUMENT = 4
    EVERY_OTHER_ARGUMENT = 8
    CLEARS_TTL = 16
    MAY_SET_TTL = 32
    IRREGULAR = 64

class LineScanner:
    """A line whose operation gets a negative number is counted in `ops`, and left out."""

    ops: Vocabulary

    def __init__(
        self,
        batch: Batch,
        columns: Columns,
        op_of: Callable[[bytes], int],
        table_of: Callable[[bytes], int],
    ) -> None: ...
    def scan(self, lines: bytes) -> list[tuple[int, bytes]]:
        """Add whole lines to the batch. Give back those of another form, with their numbers."""

class HttpScanner(LineScanner):
    has_hosts: bool  # whether each line starts with its virtual host and a colon

class RedisScanner(LineScanner):
    """IRREGULAR commands go to `add_irregular`; with `follows_ttls`, so do those with a TTL."""

    add_irregular: Callable[[int, bytes, list[bytes]], bool]  # the table, command and arguments
    follows_ttls: bool
