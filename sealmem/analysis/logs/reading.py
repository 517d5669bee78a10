"""What a format's reader is handed: the options, and where to put accesses and complaints."""

import logging

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.numbering import Batch, Keys
from sealmem.analysis.logs.parsing.operations import UNKNOWN, operations
from sealmem.analysis.logs.read_options import LogOptions
from sealmem.errors import TraceError

LARGEST_SIZE = (1 << 40) - 1

_logger = logging.getLogger("sealmem.analysis")


class Reading:
    """One pass over one log. Sizes are read only if `wants_sizes`, or to split into pages."""

    def __init__(self, name: str, options: LogOptions, wants_sizes: bool) -> None:
        self.name = name
        self.options = options
        self.wants_sizes = not options.page_bytes and (
            wants_sizes or str(options.size).lower() != "none"
        )
        self.keys = Keys()
        self.batch = Batch(self.keys, options.page_bytes or 1)
        self.layout = ""
        self.skipped = 0
        self.tables: dict[str, int] = {}
        self._first_skip = ""
        self._operations = operations(options.op_names)

    def op_of(self, word: str) -> int:
        return self._operations.get(word.strip().lower(), UNKNOWN)

    def table_of(self, name: str) -> int:
        return self.tables.setdefault(name, len(self.tables))

    def take(self) -> Chunk:
        return Chunk(*self.batch.take())

    def error(self, cause: str, place: str | None = None) -> TraceError:
        return TraceError(f"{self.name}, {place}: {cause}" if place else f"{self.name}: {cause}")

    def reject(self, place: str, cause: str) -> None:
        """Stop at a faulty row, or count it if skipping was asked for."""
        if not self.options.skip_bad_lines:
            raise self.error(f"{cause} (--skip-bad-lines leaves such rows out)", place)
        self.skipped += 1
        self._first_skip = self._first_skip or f"{place}: {cause}"

    def note(self, remark: str) -> None:
        _logger.warning("%s: %s", self.name, remark)

    def note_skipped(self) -> None:
        if self.skipped:
            self.note(
                f"skipped {counted(self.skipped, 'bad row')}, the first at {self._first_skip}"
            )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
