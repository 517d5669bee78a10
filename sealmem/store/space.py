"""The rows of one table, or of the mapping, and the entries of one index."""

from typing import Any

from sealmem.memory import Meter
from sealmem.store.catalog import Schema
from sealmem.store.resident.hash_index import HashIndex
from sealmem.store.runs.key_space import KeySpace


class Counters:
    def __init__(self) -> None:
        self.hits = self.misses = self.warm_hits = self.ghost_hits = self.evictions = 0

    def add(self, other: "Counters") -> None:
        self.hits += other.hits
        self.misses += other.misses
        self.warm_hits += other.warm_hits
        self.ghost_hits += other.ghost_hits
        self.evictions += other.evictions


class IndexSpace(KeySpace):
    def __init__(self, number: int, places: bytes) -> None:
        KeySpace.__init__(self, number, True)
        self.places = places
        self.dropped = False
        self.scans: list[Any] = []  # a Watch for each that is running


class Space(KeySpace):
    def __init__(self, number: int, counters: Counters, meter: Meter) -> None:
        KeySpace.__init__(self, number, False)
        self.counters = counters
        self.index = HashIndex(meter)
        self.in_arena = self.in_warm = self.resident = 0
        self.births = 0  # rows ever added, by which an iterator sees that there are new ones
        self.born_bytes = self.order_credit = self.windows = 0
        self.has_order = self.dropped = False
        self.is_void = False  # its making was rolled back
        self.schema: Schema | None = None
        self.name = ""
        self.ordered: dict[str, IndexSpace] = {}
        self.expiry: IndexSpace | None = None  # the mapping's
        self.defaults: tuple[bytes, ...] = ()
        self.row_type: Any = None  # kept here from one `Table` to the next

    def define(self, schema: Schema, ordered: dict[str, IndexSpace]) -> None:
        self.key_places = schema.places(schema.key)
        self.defaults = tuple([bytes.fromhex(text) for text in schema.defaults])
        for index in [*self.ordered.values(), *ordered.values()]:
            index.dropped = index not in ordered.values()
        self.schema, self.name, self.ordered = schema, schema.name, ordered
        self.width, self.key_width = len(schema.columns), len(schema.key)

    def release(self) -> None:
        """Give the memory back, though a `Table` or an iterator may still refer to the space."""
        self.dropped = True
        self.index = HashIndex(Meter())
