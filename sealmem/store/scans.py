"""Iterators. They hold the lock only while they take a step, so any call may come between two."""

import operator
from collections.abc import Iterator
from typing import Any

from sealmem.errors import CorruptionError, InputError
from sealmem.gate import check_signals
from sealmem.store.engine import Engine
from sealmem.store.expiry import has_expired
from sealmem.store.indexing import Watch
from sealmem.store.runs.ranges import Range
from sealmem.store.space import IndexSpace, Space

KEYS, VALUES, ITEMS, COLD_KEYS = "keys", "values", "items", "cold keys"
RECORDS = "records"  # each row's encoded key, its value as it is stored, and its flags
_END = object()


class Shape:
    """Some or all of a table's columns, and the named tuple that holds them."""

    def __init__(self, kind: Any, places: bytes | None) -> None:
        self.kind, self.width = kind, len(kind._fields)
        self.places = places

    def read(self, engine: Engine, space: Space) -> Any:
        engine.unpacker.begin_row(engine.tiers.whole_row(), space.width, space.defaults)
        if self.places is None:
            return engine.unpacker.unpack_tuple(self.kind, self.width, 0)
        return engine.unpacker.unpack_some(self.kind, self.places)


class Scan:
    """Visits the rows of a range of keys, or of an index's entries."""

    engine: Engine
    space: Space
    index: IndexSpace | None
    keys: Range
    watch: Watch | None
    gives: str | Shape
    is_access: bool
    left: int
    births: int  # of the space when it began, or -1 if rows may be added meanwhile
    steps: int
    width: int  # of the table when it began

    def __del__(self) -> None:
        self.finish()

    def __iter__(self) -> "Scan":
        return self

    def __next__(self) -> Any:
        while self.left:
            self.steps += 1
            if self.steps & 0xFF == 0:
                check_signals()  # `list` never does
            self.engine.enter()
            try:
                item = self.step()
            finally:
                self.engine.leave()
            if item is not _END:
                return item
        raise StopIteration

    def step(self) -> Any:
        if not self.find_next():
            self.finish()
            return _END
        item = self.item()
        if self.is_access and item is not _END:
            self.engine.count_read(self.space)
        if self.engine.upkeep.is_due():
            self.engine.writer.keep_up()
        if item is not _END:
            if self.left == 1:
                self.finish()
            else:
                self.left -= 1
        return item

    def find_next(self) -> bool:
        engine, space = self.engine, self.space
        if self.births >= 0 and (space.dropped or space.births != self.births):
            raise RuntimeError("rows were added, or all were dropped, during iteration")
        if space.dropped:
            raise RuntimeError(
                "the table was dropped, the store cleared or the process forked during a scan"
            )
        if self.index is None:
            if not engine.births.step(space, self.keys):
                return False
            engine.tiers.find_in(space, self.keys)
            return True
        if self.index.dropped:
            raise RuntimeError("the index was dropped during a scan")
        if self.watch is not None and self.watch.is_broken:
            raise RuntimeError(
                "an update moved a row across the position of a running scan, which would see it "
                "twice or never; make a list of the scan first"
            )
        if self.keys.is_finished or not self.keys.step(None, None):
            return False
        engine.indexer.key_of_row(space, self.keys.row, engine.cursor.key)
        if not engine.admission.seek(space):
            raise CorruptionError(f"an index of {space.name} names a row that is not there")
        return True

    def item(self) -> Any:
        engine = self.engine
        if isinstance(self.gives, Shape):
            shape: Shape = self.gives
            if self.space.width < self.width:
                raise RuntimeError("the adding of a column was rolled back during a scan")
            return shape.read(engine, self.space)
        if engine.cursor.row.expires() and has_expired(engine.cursor.row):
            return _END
        if self.gives is RECORDS:
            row = engine.tiers.whole_row()
            return row.key_bytes(), row.value_bytes(), row.flags
        if self.gives is VALUES:
            return engine.unpacker.value_of(engine.tiers.whole_row())
        if self.gives is ITEMS:
            return engine.found_key(self.space), engine.unpacker.value_of(engine.tiers.whole_row())
        if self.gives is COLD_KEYS and engine.found_tier() != "cold":
            return _END
        return engine.found_key(self.space)

    def finish(self) -> int:
        if self.left:
            self.left = 0
            self.keys.finish()
            if self.index is not None:
                self.index.scans.remove(self.watch)
        return 0


def scan_of(
    engine: Engine,
    space: Space,
    index: IndexSpace | None,
    low: bytes,
    high: bytes,
    reverse: bool,
    gives: str | Shape,
    limit: int,
    is_access: bool,
) -> Scan:
    scan: Scan = Scan.__new__(Scan)
    scan.engine, scan.space, scan.index, scan.gives = engine, space, index, gives
    scan.keys = Range(engine.cold, space if index is None else index, low, high, reverse)
    scan.is_access, scan.births, scan.width = is_access, -1, space.width
    if index is not None and limit:
        scan.watch = Watch(scan.keys, low, high)
        index.scans.append(scan.watch)
    scan.left = limit
    return scan


def walk_of(engine: Engine, space: Space, gives: str | Shape, limit: int) -> Scan:
    """Every row, without an access. As with a dict, adding a row meanwhile is an error."""
    scan = scan_of(engine, space, None, space.low, space.high, False, gives, limit, False)
    scan.births = space.births
    return scan


def parse_limit(limit: Any) -> int:
    """-1 for none."""
    if limit is None:
        return -1
    most = operator.index(limit)
    if most < 0:
        raise InputError(f"limit cannot be {limit}; accepted: None, or an int from 0 up")
    return min(most, 1 << 62)


def stored_keys(engine: Engine, low: bytes, high: bytes) -> Iterator[bytes]:
    """The encoded keys of the cold rows between two encoded bounds, in any table."""
    for space in list(engine.tiers.spaces.values()):
        keys = Range(engine.tiers.cold, space, max(low, space.low), min(high, space.high), False)
        while not keys.is_finished and keys.step(None, None):
            yield keys.row.key_bytes()


def key_of_stored(engine: Engine, key: bytes) -> tuple[str, Any]:
    """The table's name and the key of the row with this encoded key."""
    engine.cursor.key.clear()
    engine.cursor.key.add_bytes(key)
    engine.cursor.draft.use_key(engine.cursor.key)
    space = engine.tiers.space_of(engine.cursor.draft)
    if not engine.admission.seek(space):
        raise KeyError(key)
    return space.name, engine.found_key(space)
