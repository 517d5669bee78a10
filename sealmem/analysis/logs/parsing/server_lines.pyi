from collections.abc import Callable

from sealmem.analysis.logs.numbering import Batch
from sealmem.analysis.logs.parsing.columns import Columns
from sealmem.analysis.logs.parsing.fields import Vocabulary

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
