"""Lays rows into pages as a heap file would."""

from collections import deque
from collections.abc import Iterator
from itertools import count

from tpcc.schema import TABLES

SMALLEST_PAGE = 1024
# PostgreSQL's page header, and its header and pointer for each row.
_PAGE_OVERHEAD, _ROW_OVERHEAD = 24, 28
_EXTENT_PAGES = 128


class Heap:
    """One file for all tables. A page holds rows of one table, and a row never moves."""

    def __init__(self, page_size: int) -> None:
        extents = count(0, _EXTENT_PAGES)
        self._pages: dict[str, dict[str, int]] = {name: {} for name in TABLES}
        self._freed: dict[str, deque[int]] = {name: deque() for name in TABLES}
        self._unused = {
            name: _slots(extents, (page_size - _PAGE_OVERHEAD) // (spec.row_bytes + _ROW_OVERHEAD))
            for name, spec in TABLES.items()
        }

    def page_of(self, table: str, key: str) -> int:
        """A new row takes the slot that was freed longest ago, or else the table's next."""
        pages = self._pages[table]
        page = pages.get(key)
        if page is None:
            freed = self._freed[table]
            page = pages[key] = freed.popleft() if freed else next(self._unused[table])
        return page

    def remove(self, table: str, key: str) -> None:
        self._freed[table].append(self._pages[table].pop(key))


def _slots(extents: Iterator[int], rows_per_page: int) -> Iterator[int]:
    """The page of each slot of a table, which takes the file's next extent when it needs one."""
    for first in extents:
        for page in range(first, first + _EXTENT_PAGES):
            for _ in range(rows_per_page):
                yield page
