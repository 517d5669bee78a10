"""Iterators. They hold the lock only while they take a step, so any call may come between two."""

from typing import Any

from sealmem.errors import CorruptionError
from sealmem.memory import Ints, Meter
from sealmem.store.engine import Engine
from sealmem.store.resident.hash_index import SHARDS
from sealmem.store.space import OrderedIndex, Space, Span

KEYS, VALUES, ITEMS, COLD_KEYS = "keys", "values", "items", "cold keys"
_END = object()


class Shape:
    """Some or all of a table's columns, and the named tuple that holds them."""

    def __init__(self, kind: type, places: bytes | None) -> None:
        self.kind = kind
        self.places = places

    def read(self, engine: Engine, space: Space) -> Any:
        engine.unpacker.begin_row(engine.cursor.row, space.width)
        if self.places is None:
            return engine.unpacker.unpack_tuple(self.kind, space.width, 0)
        return engine.unpacker.unpack_some(self.kind, self.places)


class Walk:
    """Visits every row of a space once, without counting an access.

    It notes the fingerprints of a few shards, sorted so that a block is read once for all of them,
    and looks each up when its turn comes. So rows may be overwritten, deleted or moved meanwhile.
    """

    def __init__(self, engine: Engine, space: Space, gives: str | Shape, limit: int = -1) -> None:
        self.engine, self.space, self.gives = engine, space, gives
        self.batch = Ints(Meter())
        self.seen: list[bytes] = []  # the keys visited so far under a shared fingerprint
        self.shard = self.at = 0
        self.births = space.births
        self.left = limit

    def __iter__(self) -> "Walk":
        return self

    def __next__(self) -> Any:
        if self.left:
            self.engine.enter()
            try:
                item = self.step()
            finally:
                self.engine.leave()
            if item is not _END:
                return item
        raise StopIteration

    def step(self) -> Any:
        if self.space.dropped or self.space.births != self.births:
            raise RuntimeError("rows were added, or all were dropped, during iteration")
        while self.at < self.batch.length() or self.refill():
            if self.focus_next():
                item = self.item()
                if item is not _END:
                    self.left -= 1
                    return item
        self.left = 0
        return _END

    def refill(self) -> bool:
        """The first batch is one shard, unsorted, for those who want just a few rows."""
        is_first = self.shard == 0
        most = 1 if is_first else self.engine.admission.budget >> 9
        self.at = 0
        self.batch.set_length(0)
        while self.shard < SHARDS and self.batch.length() < most:
            self.space.index.collect(self.shard, self.batch)
            self.shard += 1
        if not is_first:
            self.batch.sort()
        return self.batch.length() > 0

    def focus_next(self) -> bool:
        tiers, index = self.engine.tiers, self.space.index
        fingerprint = self.batch.get(self.at)
        location = index.first(fingerprint)
        if location and not self.seen and not index.next():
            wanted = self.may_be_wanted(location)
            if wanted:
                tiers.focus(location)
            self.at += 1
            return wanted
        location = index.first(fingerprint)
        while location:
            tiers.focus(location)
            if tiers.cursor.row.key_bytes() not in self.seen:
                self.seen.append(tiers.cursor.row.key_bytes())
                return True
            location = index.next()
        self.seen.clear()
        self.at += 1
        return False

    def may_be_wanted(self, location: int) -> bool:
        """Spares `cold_keys` the decoding of rows that are in memory."""
        if self.gives is not COLD_KEYS or not self.engine.tiers.moves_rows:
            return True
        return self.engine.tier_of(location) == "cold"

    def item(self) -> Any:
        engine, row = self.engine, self.engine.cursor.row
        if isinstance(self.gives, Shape):
            shape: Shape = self.gives
            return shape.read(engine, self.space)
        if self.gives is VALUES:
            return engine.unpacker.value_of(row)
        if self.gives is ITEMS:
            return self.space.key_of(row), engine.unpacker.value_of(row)
        if self.gives is COLD_KEYS:
            engine.tiers.hash(row)
            if engine.tier_of(engine.cursor.location) != "cold":
                return _END
        return self.space.key_of(row)


class IndexScan:
    """Visits a span of an ordered index. Each row is an access."""

    def __init__(
        self,
        engine: Engine,
        space: Space,
        index: OrderedIndex,
        span: Span,
        shape: Shape,
        reverse: bool,
        limit: int,
    ) -> None:
        self.engine, self.space, self.index, self.span = engine, space, index, span
        self.shape, self.reverse = shape, reverse
        if limit:
            self.index.spans.append(self.span)
        self.left = limit

    def __del__(self) -> None:
        self.finish()

    def __iter__(self) -> "IndexScan":
        return self

    def __next__(self) -> Any:
        if self.left:
            self.engine.enter()
            try:
                row = self.step()
            finally:
                self.engine.leave()
            if row is not _END:
                return row
        raise StopIteration

    def step(self) -> Any:
        engine, span, entries = self.engine, self.span, self.index.entries
        if self.space.dropped:
            raise RuntimeError("the table was dropped during a scan")
        if span.broken:
            raise RuntimeError(
                "an update moved a row across the position of a running scan, which would see it "
                "twice or never; make a list of the scan first"
            )
        entry = (
            entries.before(span.high)
            if self.reverse
            else entries.after(span.low, span.includes_low)
        )
        if entry is None or not span.is_ahead(entry):
            self.finish()
            return _END
        entries.key_from(entry, engine.keys.out)
        if not engine.seek(self.space):
            raise CorruptionError(f"an index of {self.space.name} names a row that is not there")
        row = self.shape.read(engine, self.space)
        engine.count_read(self.space)
        if self.reverse:
            span.high = entry
        else:
            span.low, span.includes_low = entry, False
        if self.left == 1:
            self.finish()
        else:
            self.left -= 1
        return row

    def finish(self) -> int:
        if self.left:
            self.left = 0
            self.index.spans.remove(self.span)
        return 0
