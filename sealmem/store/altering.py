"""Changes to a table that has rows. Each is a transaction, or a savepoint in one."""

from collections.abc import Callable
from typing import Any

from sealmem.disk.record import Record
from sealmem.errors import Error, InputError
from sealmem.gate import check_signals
from sealmem.store.catalog import Names, Schema
from sealmem.store.engine import Engine
from sealmem.store.runs.ranges import Range
from sealmem.store.space import IndexSpace, Space

Finder = Callable[[], Space]  # gives the table as it is now, or raises if it is gone


def add_index(engine: Engine, find: Finder, name: str, columns: Names) -> None:
    change = Alteration(engine, find)
    with change as schema:
        change.define(schema.with_index(name, columns))
        change.fill(change.space.ordered[name])


def drop_index(engine: Engine, find: Finder, name: str) -> None:
    change = Alteration(engine, find)
    with change as schema:
        change.define(schema.without_index(name))


def add_column(engine: Engine, find: Finder, name: str, default: object) -> None:
    change = Alteration(engine, find)
    with change as schema:
        engine.cursor.key.clear()
        engine.cursor.key.add_byte(1)
        engine.cursor.draft.use_key(engine.cursor.key)
        engine.packer.out.clear()
        engine.packer.pack(default, 0)
        engine.cursor.draft.use_value(engine.packer.out, False)
        if engine.packer.out.length > 1 << 16:
            raise InputError(f"the default of {name} is too large: the limit is 64 KiB, packed")
        change.define(schema.with_column(name, engine.cursor.draft.value_bytes()))


def unpacked(engine: Engine, packed: bytes) -> Any:
    record = Record()
    record.view_parts(b"\1", packed, 0)
    return engine.unpacker.value_of(record)


class Alteration:
    """A `with` block that is inside both a transaction and an operation, and gives the schema."""

    def __init__(self, engine: Engine, find: Finder) -> None:
        self.engine, self.find = engine, find

    def __enter__(self) -> Schema:
        engine = self.engine
        self.savepoint = engine.begin()
        try:
            self.space = self.find()
            schema = engine.spaces.catalog.tables[self.space.number]
            engine.enter_to_write()
        except BaseException:
            engine.end(self.savepoint, False)
            raise
        return schema

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.engine.leave()
        self.engine.end(self.savepoint, kind is None)

    def define(self, schema: Schema) -> int:
        spaces, number = self.engine.spaces, self.space.number
        cost = spaces.cost_of(schema) - spaces.cost_of(self.space.schema)
        self.engine.change_catalog(spaces.catalog.with_schema(number, schema), [number], cost)
        return 0

    def fill(self, index: IndexSpace) -> int:
        engine, space = self.engine, self.space
        keys = Range(engine.cold, space, space.low, space.high, False)
        while engine.births.step(space, keys):
            engine.tiers.find_in(space, keys)
            try:
                engine.changer.add_entry(space, index)
            except (TypeError, Error) as error:
                if type(error) in (TypeError, InputError, Error):
                    kind = InputError if type(error) is InputError else TypeError
                    cause = "its value is pickled" if type(error) is Error else error
                    row = f"the row of {space.name} with the key {engine.found_key(space)!r}"
                    raise kind(f"{row} cannot be indexed: {cause}") from None
                raise
            engine.writer.keep_up()
            check_signals()
        return 0
