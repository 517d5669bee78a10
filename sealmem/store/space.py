"""The rows of one table, or of the mapping: their indexes and their counts."""

from typing import Any

from sealmem.disk.record import Buffer, Record
from sealmem.memory import Meter
from sealmem.store import limits
from sealmem.store.catalog import Schema
from sealmem.store.codec.keys import KeyCodec
from sealmem.store.codec.unpacker import Unpacker
from sealmem.store.resident.hash_index import HashIndex
from sealmem.store.resident.leaves import SortedBytes


class Counters:
    def __init__(self) -> None:
        self.hits = self.misses = self.warm_hits = self.ghost_hits = self.evictions = 0

    def add(self, other: "Counters") -> None:
        self.hits += other.hits
        self.misses += other.misses
        self.warm_hits += other.warm_hits
        self.ghost_hits += other.ghost_hits
        self.evictions += other.evictions


class Span:
    """The part of an ordered index that a running scan has yet to visit."""

    def __init__(self, low: bytes, high: bytes) -> None:
        self.low = self.first_low = low
        self.high = self.first_high = high
        self.includes_low = True
        self.broken = False

    def is_ahead(self, entry: bytes) -> bool:
        return (self.low <= entry if self.includes_low else self.low < entry) and entry < self.high

    def note_move(self, old: bytes, new: bytes) -> int:
        """A row that crosses the cursor would be seen twice, or not at all."""
        if self.first_low <= new < self.first_high and self.is_ahead(old) != self.is_ahead(new):
            self.broken = True
        return 0


class OrderedIndex:
    """A change is first staged in `old` and `new`, which can fail, and then applied."""

    def __init__(self, places: bytes, meter: Meter, scratch: Meter) -> None:
        self.entries = SortedBytes(meter, limits.tuning.leaf_size)
        self.places = places
        self.old = KeyCodec(Buffer(scratch), True)
        self.new = KeyCodec(Buffer(scratch), True)
        self.spans: list[Span] = []

    def apply(self) -> int:
        if self.old.out.length and self.new.out.length:
            old, new = self.old.encoded(), self.new.encoded()
            if old == new:
                return 0
            for span in self.spans:
                span.note_move(old, new)
        if self.new.out.length:
            self.entries.add(self.new.out)
        if self.old.out.length:
            self.entries.remove(self.old.out)
        return 0


class Space:
    def __init__(
        self, number: int, schema: Schema | None, counters: Counters, budget: Meter, pickles: bool
    ) -> None:
        scratch = Meter()
        self.number = number
        self.schema = schema
        self.counters = counters
        self.meter = Meter(budget)
        self.index = HashIndex(self.meter)
        self.in_arena = self.in_warm = self.resident = 0
        self.births = 0  # rows ever added, by which an iterator sees that there are new ones
        self.dropped = False
        self.unpacker = Unpacker(pickles)
        self.keys = KeyCodec(Buffer(scratch), False)
        self.name = ""
        self.ordered: dict[str, OrderedIndex] = {}
        if schema is not None:
            self.name = schema.name
            self.width, self.key_width = len(schema.columns), len(schema.key)
            self.key_places = schema.places(schema.key)
            for name, columns in schema.indexes.items():
                self.ordered[name] = OrderedIndex(schema.places(columns), self.meter, scratch)

    def key_of(self, row: Record) -> Any:
        """The row's key, as it was first given."""
        if self.schema is not None:
            self.unpacker.begin_row(row, self.width)
            parts = self.unpacker.unpack_some(tuple, self.key_places)
            return parts if self.key_width > 1 else parts[0]
        if row.is_spelled:
            self.unpacker.begin(row)
            return self.unpacker.unpack(0)
        return self.keys.key_of(row)

    def stage(self, old: Record | None, new: Record | None) -> int:
        for index in self.ordered.values():
            self.encode_entry(index, index.old, old)
            self.encode_entry(index, index.new, new)
        return 0

    def encode_entry(self, index: OrderedIndex, codec: KeyCodec, row: Record | None) -> int:
        codec.begin()
        if row is not None and not row.is_tombstone:
            self.unpacker.begin_row(row, self.width)
            codec.add_parts(self.unpacker.unpack_some(tuple, index.places))
            index.entries.finish_entry(codec.out, row)
        return 0

    def apply(self) -> int:
        for index in self.ordered.values():
            index.apply()
        return 0

    def release(self) -> None:
        """Give the memory back, though a `Table` or an iterator may still refer to the space."""
        self.dropped = True
        self.index = HashIndex(Meter())
        for index in self.ordered.values():
            index.entries = SortedBytes(Meter(), limits.tuning.leaf_size)
