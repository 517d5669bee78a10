"""What the loader, the checks and the driver ask of a database."""

from collections.abc import Callable, Iterator, Mapping
from typing import Protocol

from tpcc.schema import Row


class Engine(Protocol):
    @property
    def procedures(self) -> Mapping[str, Callable[[Row], Row]]:
        """Each transaction by name, from its input to its result."""

    def insert(self, table: str, rows: list[Row]) -> None:
        """Add a batch of the load."""

    def finish_load(self) -> None:
        """Do whatever the load has put off."""

    def start_counting(self) -> None:
        """Leave what has been done so far out of the figures."""

    def rows(self, table: str, columns: tuple[str, ...]) -> Iterator[Row]:
        """Stream a table, in any order."""
