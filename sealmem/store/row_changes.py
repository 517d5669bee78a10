"""What a table's calls do to one row. Each object is filled in for a call, and used again."""

import sys
from typing import Any

from sealmem.errors import DuplicateKeyError, InputError
from sealmem.store.catalog import Schema
from sealmem.store.changing import Changer
from sealmem.store.codec.rare_keys import plain
from sealmem.store.dropping import after_write, make_room
from sealmem.store.engine import Engine
from sealmem.store.space import Space
from sealmem.store.writer import Change

PLAIN, INDEXED, KEY = 0, 1, 2


class Layout:
    """Where each column of a table is, and what part it plays."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.names = tuple(map(sys.intern, schema.columns))  # as keyword arguments are
        self.positions = {name: position for position, name in enumerate(self.names)}
        self.key_positions = tuple([self.positions[name] for name in schema.key])
        indexed = {name for columns in schema.indexes.values() for name in columns}
        self.roles = bytes(
            [
                KEY if one in schema.key else INDEXED if one in indexed else PLAIN
                for one in self.names
            ]
        )
        self.has_indexes = len(indexed) > 0


class RowChange(Change):
    def __init__(self, engine: Engine, space: Space, layout: Layout) -> None:
        self.engine, self.space, self.layout = engine, space, layout
        self.key: Any = None

    def encode_key(self) -> bool:
        return self.engine.encode_any(self.space, self.key)

    def drop_rows(self, error: Exception) -> bool:
        return not self.deletes and make_room(self.engine, error)

    def pack_column(self, position: int, value: Any) -> int:
        """What is part of a key or an index is stored plain, so that it never needs unpickling."""
        is_plain = type(value) is int or type(value) is str or self.layout.roles[position] == PLAIN
        return self.engine.packer.pack(value if is_plain else plain(value), 0)


class Insertion(RowChange):
    def insert(self, values: tuple[Any, ...], replaces: bool) -> int:
        self.values, self.replaces = values, replaces
        try:
            self.engine.writer.apply(self)
        finally:
            self.values = ()
        return after_write(self.engine) if self.engine.drops else 0

    def encode_key(self) -> bool:
        """The row is packed here too, while the memory that the lookup needs is on its way."""
        engine, values = self.engine, self.values
        engine.keys.begin(self.space.number)
        for position in self.layout.key_positions:
            engine.keys.add(values[position], 0)
        if engine.keys.needs_pickle:
            raise TypeError(
                "a class or a function can be part of the mapping's keys, but not a table's"
            )
        engine.expect(self.space)
        engine.packer.out.clear()
        engine.packer.begin_row(self.space.width)
        for position in range(self.space.width):
            self.pack_column(position, values[position])
        return True

    def make(self, changer: Changer, is_found: bool) -> bool:
        if is_found and not self.replaces:
            key = self.engine.found_key(self.space)
            raise DuplicateKeyError(f"{self.space.name} already has a row with the key {key!r}")
        self.engine.cursor.draft.use_value(self.engine.cursor.value, False)
        changer.write(self.space, self.layout.has_indexes)
        return True


class Update(RowChange):
    def update(self, key: Any, changes: dict[str, Any]) -> bool:
        self.key, self.changes = key, changes
        try:
            return self.engine.writer.apply(self)
        finally:
            self.key = self.changes = None  # type: ignore[assignment]

    def make(self, changer: Changer, is_found: bool) -> bool:
        if not is_found:
            return False
        engine, space, order = self.engine, self.space, self.engine.changed_positions
        count, done = len(self.changes), 0
        reindex = self.sort_columns(count)
        engine.unpacker.begin_row(engine.tiers.whole_row(), space.width, space.defaults)
        engine.packer.out.clear()
        engine.packer.begin_row(space.width)
        for index in range(count):
            position = order.get(index)
            engine.packer.copy(engine.unpacker, position - done)
            engine.unpacker.skip(1)
            self.pack_column(position, self.changes[self.layout.names[position]])
            done = position + 1
        engine.packer.copy_rest(engine.unpacker)
        engine.cursor.draft.use_value(engine.cursor.value, False)
        changer.write(space, reindex)
        return True

    def sort_columns(self, total: int) -> bool:
        """Put their positions in `changed_positions`, and tell whether any is indexed."""
        layout, order = self.layout, self.engine.changed_positions
        if order.length() < total:
            order.set_length(total)
        count, reindex = 0, False
        for name in self.changes:
            known = layout.positions.get(name)
            if known is None:
                raise layout.schema.unknown_column(name)
            position = known
            if layout.roles[position] == KEY:
                raise InputError(f"{name} is part of the key; delete the row and insert a new one")
            reindex = reindex or layout.roles[position] == INDEXED
            index = count
            while index and order.get(index - 1) > position:
                order.set(index, order.get(index - 1))
                index -= 1
            order.set(index, position)
            count += 1  # noqa: SIM113
        return reindex


class Deletion(RowChange):
    def delete(self, key: Any) -> bool:
        self.key, self.deletes = key, True
        try:
            return self.engine.writer.apply(self)
        finally:
            self.key = None

    def make(self, changer: Changer, is_found: bool) -> bool:
        if is_found:
            changer.delete(self.space, True)
        return is_found
