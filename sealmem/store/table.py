"""Tables: rows with named columns, a primary key and ordered indexes."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sealmem.errors import DuplicateKeyError, InputError, StateError, unknown
from sealmem.memory import Ints, Meter
from sealmem.store.bounds import column_bounds
from sealmem.store.catalog import Names, Schema
from sealmem.store.codec.rare_keys import plain
from sealmem.store.engine import Engine
from sealmem.store.rows import row_type
from sealmem.store.scans import COLD_KEYS, Shape, parse_limit, scan_of, walk_of
from sealmem.store.space import Space
from sealmem.store.stats import Stats, collect_stats

Row = Sequence[Any] | Mapping[str, Any]
_PLAIN, _INDEXED, _KEY = 0, 1, 2


class Table:
    """Made by `Store.create_table` and `Store.table`. Rows come back as named tuples."""

    def __init__(self, engine: Engine, space: Space, schema: Schema) -> None:
        self.engine, self.space, self.schema = engine, space, schema
        self.whole = Shape(row_type(schema.columns), None)
        self.shapes: dict[Any, Shape] = {}
        self.last_columns: Names | None = None
        self.last_shape = self.whole
        self.names = tuple(map(sys.intern, schema.columns))  # as keyword arguments are
        self.positions = {name: position for position, name in enumerate(self.names)}
        self.changed_positions = Ints(Meter())
        self.key_positions = tuple([self.positions[name] for name in schema.key])
        indexed = {name for columns in schema.indexes.values() for name in columns}
        self.roles = bytes(
            [
                _KEY if one in schema.key else _INDEXED if one in indexed else _PLAIN
                for one in schema.columns
            ]
        )
        self.has_indexes = len(indexed) > 0

    @property
    def name(self) -> str:
        return self.schema.name

    @property
    def columns(self) -> tuple[str, ...]:
        return self.schema.columns

    @property
    def key(self) -> tuple[str, ...]:
        """The names of the key's columns."""
        return self.schema.key

    @property
    def indexes(self) -> dict[str, tuple[str, ...]]:
        return dict(self.schema.indexes)

    def __repr__(self) -> str:
        return f"<sealmem.Table {self.schema.name}({', '.join(self.schema.columns)})>"

    def enter(self, writes: bool) -> int:
        if writes:
            self.engine.enter_to_write()
        else:
            self.engine.enter()
        if self.space.dropped:
            self.engine.leave()
            raise StateError(f"the table {self.schema.name} was dropped")
        return 0

    def shape_of(self, columns: Names | None) -> Shape:
        if columns is None:
            return self.whole
        if columns is self.last_columns:
            return self.last_shape
        names = columns if type(columns) is tuple or type(columns) is str else tuple(columns)
        shape = self.shapes.get(names)
        if shape is None:
            picked = self.schema.pick(names, "columns")
            shape = self.shapes[names] = Shape(row_type(picked), self.schema.places(picked))
        self.last_columns, self.last_shape = names, shape
        return shape

    def seek(self, key: Any) -> bool:
        keys = self.engine.keys
        keys.begin(self.space.number)
        if self.space.key_width == 1:
            keys.add(key, 0)
        elif isinstance(key, tuple) and len(key) == self.space.key_width:
            keys.add_parts(key)
        else:
            raise InputError(
                f"a key of {self.name} is a tuple ({', '.join(self.key)}), not {key!r}"
            )
        return self.engine.seek(self.space)

    def read(self, key: Any, shape: Shape) -> Any:
        self.enter(False)
        try:
            if not self.seek(key):
                return None
            row = shape.read(self.engine, self.space)
            self.engine.count_read(self.space)
            return row
        finally:
            self.engine.leave()

    def get(self, key: Any, columns: Names | None = None) -> Any:
        """The row, or just those columns of it; None if there is no such row."""
        return self.read(key, self.shape_of(columns))

    def __getitem__(self, key: Any) -> Any:
        row = self.read(key, self.whole)
        if row is None:
            raise KeyError(key)
        return row

    def __contains__(self, key: object) -> bool:
        self.enter(False)
        try:
            return self.seek(key)
        finally:
            self.engine.leave()

    def __len__(self) -> int:
        self.enter(False)
        count = self.space.rows
        self.engine.leave()
        return count

    def __iter__(self) -> Iterator[Any]:
        return self.scan()

    def __reversed__(self) -> Iterator[Any]:
        return self.scan(reverse=True)

    def values_of(self, row: Any) -> tuple[Any, ...]:
        if type(row) is tuple and len(row) == self.space.width:
            return row
        columns = self.schema.columns
        if isinstance(row, Mapping):
            for name in row:
                if name not in self.positions:
                    raise self.schema.unknown_column(name)
            if len(row) < len(columns):
                missing = ", ".join([name for name in columns if name not in row])
                raise InputError(f"a row of {self.schema.name} also needs {missing}")
            return tuple([row[name] for name in columns])
        if not isinstance(row, Sequence) or isinstance(row, (str, bytes)):
            raise TypeError(f"a row is a tuple, a list or a dict, not {type(row).__name__}")
        if len(row) != len(columns):
            raise InputError(
                f"a row of {self.schema.name} has {len(columns)} values ({', '.join(columns)}), "
                f"not {len(row)}"
            )
        return tuple(row)

    def put(self, row: Row, replaces: bool) -> int:
        engine, values = self.engine, self.values_of(row)
        self.enter(True)
        try:
            engine.keys.begin(self.space.number)
            for position in self.key_positions:
                engine.keys.add(values[position], 0)
            engine.expect(self.space)
            engine.packer.out.clear()
            engine.packer.begin_row(self.space.width)
            for position in range(self.space.width):
                self.pack_column(position, values[position])
            if engine.seek(self.space) and not replaces:
                key = engine.found_key(self.space)
                raise DuplicateKeyError(
                    f"{self.schema.name} already has a row with the key {key!r}"
                )
            engine.cursor.draft.use_value(engine.cursor.value, False)
            return engine.write(self.space, self.has_indexes)
        finally:
            engine.leave()

    def pack_column(self, position: int, value: Any) -> int:
        """What is part of a key or an index is stored plain, so that it never needs unpickling."""
        if self.roles[position] != _PLAIN and type(value) is not int and type(value) is not str:
            value = plain(value)
        return self.engine.packer.pack(value, 0)

    def insert(self, row: Row) -> None:
        """Add a row, given as its values in order or as a dict. Its key must be new."""
        self.put(row, False)

    def upsert(self, row: Row) -> None:
        """Add a row, or replace the one with its key."""
        self.put(row, True)

    def insert_many(self, rows: Iterable[Row]) -> None:
        """Add all the rows in one transaction."""
        savepoint = self.engine.begin()
        finished = False
        try:
            for row in rows:
                self.put(row, False)
            finished = True
        finally:
            self.engine.end(savepoint, finished)

    def update(self, key: Any, /, **changes: Any) -> None:
        """Change some columns of a row, leaving the others packed."""
        self.enter(True)
        try:
            if not self.seek(key):
                raise KeyError(key)
            self.patch(changes)
        finally:
            self.engine.leave()

    def patch(self, changes: dict[str, Any]) -> int:
        engine, order = self.engine, self.changed_positions
        if order.length() < len(changes):
            order.set_length(len(changes))
        count, reindex = 0, False
        for name in changes:
            known = self.positions.get(name)
            if known is None:
                raise self.schema.unknown_column(name)
            position = known
            if self.roles[position] == _KEY:
                raise InputError(f"{name} is part of the key; delete the row and insert a new one")
            reindex = reindex or self.roles[position] == _INDEXED
            index = count
            while index and order.get(index - 1) > position:
                order.set(index, order.get(index - 1))
                index -= 1
            order.set(index, position)
            count += 1
        engine.unpacker.begin_row(engine.tiers.whole_row(), self.space.width)
        engine.packer.out.clear()
        engine.packer.begin_row(self.space.width)
        done = 0
        for index in range(count):
            position = order.get(index)
            engine.packer.copy(engine.unpacker, position - done)
            engine.unpacker.skip(1)
            self.pack_column(position, changes[self.names[position]])
            done = position + 1
        engine.packer.copy_rest(engine.unpacker)
        engine.cursor.draft.use_value(engine.cursor.value, False)
        return engine.write(self.space, reindex)

    def delete(self, key: Any) -> None:
        """Remove a row; KeyError if there is none."""
        self.enter(True)
        try:
            if not self.seek(key):
                raise KeyError(key)
            self.engine.delete(self.space)
        finally:
            self.engine.leave()

    def scan(
        self,
        index: str | None = None,
        *,
        prefix: Any = (),
        starts_with: str | bytes | None = None,
        start: Any = None,
        stop: Any = None,
        reverse: bool = False,
        limit: int | None = None,
        columns: Names | None = None,
    ) -> Iterator[Any]:
        """Stream rows in the order of an index, ties by key; without one, in key order.

        prefix:       only rows with these values in the first columns
        starts_with:  only rows whose next column begins with this text or these bytes
        start, stop:  values for the first columns: only rows from `start` on, and below `stop`
        reverse:      highest first
        limit:        at most so many
        columns:      give just these

        With an index or any of the first four, each row counts as an access.
        """
        engine, space, shape, most = (
            self.engine,
            self.space,
            self.shape_of(columns),
            parse_limit(limit),
        )
        self.enter(False)
        try:
            if index is None:
                low, high = column_bounds(
                    engine.keys, space, "the key", self.schema.key, prefix, starts_with, start, stop
                )
                is_bounded = low != space.low or high != space.high
                if not is_bounded and not reverse:
                    return walk_of(engine, space, shape, most)
                return scan_of(engine, space, None, low, high, reverse, shape, most, is_bounded)
            ordered = space.ordered.get(index)
            if ordered is None:
                raise unknown(f"index of {self.schema.name}", index, self.schema.indexes)
            names = self.schema.indexes[index]
            low, high = column_bounds(
                engine.bounds, ordered, index, names, prefix, starts_with, start, stop
            )
            return scan_of(engine, space, ordered, low, high, reverse, shape, most, True)
        finally:
            engine.leave()

    def tier(self, key: Any) -> str:
        """Where the row is: "hot", "warm" or "cold". This is no access."""
        self.enter(False)
        try:
            if not self.seek(key):
                raise KeyError(key)
            return self.engine.found_tier()
        finally:
            self.engine.leave()

    def cold_keys(self) -> Iterator[Any]:
        """Stream the keys of the cold rows."""
        self.enter(False)
        try:
            return walk_of(self.engine, self.space, COLD_KEYS, -1)
        finally:
            self.engine.leave()

    def stats(self) -> Stats:
        """This table's rows, accesses and index size, with the whole store's other figures."""
        self.enter(False)
        try:
            return collect_stats(self.engine, self.space)
        finally:
            self.engine.leave()
