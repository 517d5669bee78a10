"""What a format's reader is handed: the options, and where to put accesses and complaints."""

import logging
from collections import Counter
from collections.abc import Hashable
from enum import IntEnum
from typing import Any, NamedTuple

from sealmem.analysis.logs.chunks import Chunk
from sealmem.analysis.logs.numbering import Batch, Keys
from sealmem.analysis.logs.parsing import operations
from sealmem.analysis.logs.read_options import ReadOptions
from sealmem.errors import TraceError

LARGEST_SIZE = (1 << 40) - 1
_MOST_LISTED = 6

logger = logging.getLogger("sealmem.analysis")


class Need(IntEnum):
    """For a column. A fault in one that is read only IF_THERE never stops the reading."""

    NO = 0
    IF_THERE = 1
    YES = 2


class Needs(NamedTuple):
    sizes: Need = Need.NO
    times: Need = Need.NO


class EmptyLogError(TraceError):
    """Among rotated files, this one is no fault."""


class Reading:
    """One pass over one log, which may be several files. `name` is that of the current one."""

    def __init__(self, name: str, options: ReadOptions, needs: Needs) -> None:
        self.name = name
        self.options = options
        self.sizes = Need.YES if options.is_on("size") else needs.sizes
        if options.page_bytes or options.is_off("size"):
            self.sizes = Need.NO
        self.times = Need.YES if options.is_on("time") or options.is_on("ttl") else needs.times
        if options.is_off("time") and self.times != Need.YES:
            self.times = Need.NO
        self.keys = Keys(options.sample_rate)
        self.object_ids: dict[tuple[int, Hashable], int] = {}
        self.batch = Batch(self.keys, options.page_bytes or 1)
        self.tables: dict[str, int] = {}
        self.own_operations = operations.own_operations(options.op_names)
        self.is_quiet = False

        self.layout = ""
        self.roles: frozenset[str] = frozenset()
        self.offers_sizes = self.offers_ttls = False
        self.reads_set_ttls = False  # else a read's TTL counts only if the key is absent
        self.carried: dict[str, Any] = {}  # what a format hands from one joined file to the next
        self.skipped = 0
        self.left_out: Counter[str] = Counter()
        self._examples: dict[str, str] = {}
        self._first_skip = ""
        self._operations = operations.KNOWN | self.own_operations
        self._compounds: list[str] = []
        self._noted: set[str] = set()

    def op_of(self, word: str) -> int:
        word = word.strip()
        op = self._operations.get(word.lower(), operations.UNKNOWN)
        if op == operations.UNKNOWN and (op := operations.compound_operation(word)) >= 0:
            self._operations[word.lower()] = op
            self._compounds.append(f"{word!r:.40} for a {operations.MEANINGS[op]}")
        return op

    def table_of(self, name: str) -> int:
        if name not in self.tables and self.options.is_off("table"):
            name = ""
        return self.tables.setdefault(name, len(self.tables))

    def take(self) -> Chunk:
        return self.batch.take()

    def error(self, cause: str, place: str | None = None) -> TraceError:
        return TraceError(f"{self.name}, {place}: {cause}" if place else f"{self.name}: {cause}")

    def empty(self, cause: str, place: str | None) -> TraceError:
        return EmptyLogError(*self.error(cause, place).args)

    def reject(self, place: str, cause: str) -> None:
        """Stop at a faulty row, or count it if skipping was asked for."""
        if not self.options.skip_bad_lines:
            raise self.error(f"{cause} (--skip-bad-lines leaves such rows out)", place)
        self.skipped += 1
        self._first_skip = self._first_skip or f"{self._within(place)}: {cause}"

    def leave_out(self, kind: str, count: int = 1) -> None:
        """Count lines that hold no access and are no fault."""
        if count:
            self.left_out[kind] += count

    def leave_out_line(self, kind: str, number: int, line: str) -> None:
        """Count a line that was not understood. The first of its kind is shown."""
        if kind not in self.left_out:
            self._examples[kind] = f", the first at {self._within(f'line {number}')}: {line!r:.60}"
        self.leave_out(kind)

    def ignore(self, word: str, count: int = 1) -> None:
        self.leave_out(word.strip().upper()[:40], count)

    def note(self, remark: str) -> None:
        """Tell the user, once however many files give cause."""
        if not self.is_quiet and remark not in self._noted:
            self._noted.add(remark)
            logger.warning("%s: %s", self.name, remark)

    def note_totals(self) -> None:
        if self._compounds:
            self.note(f"took {_listed(self._compounds)}; --op-names gives other meanings")
        if self.left_out:
            kinds = [
                f"{kind} ({count:,}{self._examples.get(kind, '')})"
                for kind, count in sorted(
                    self.left_out.items(), key=lambda one: (one[0] not in self._examples, -one[1])
                )
            ]
            self.note(f"left out {counted(self.left_out.total(), 'line')}: {_listed(kinds)}")
        if self.skipped:
            self.note(
                f"skipped {counted(self.skipped, 'bad row')}, the first at {self._first_skip}"
            )
        if self.offers_ttls and self.options.ttl is None:
            self.note("the log has TTLs, which are not applied; --ttl auto expires entries")

    def _within(self, place: str) -> str:
        return f"{place} of {self.name}" if self.options.join else place


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + f" and {more:,} more kinds" * (more > 0)
