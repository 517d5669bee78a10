# cython: embedsignature.format=clinic
"""Tables: rows with named columns, a primary key and ordered indexes."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from sealmem.errors import (
    InputError,
    MemoryBudgetError,
    StateError,
    StorageError,
    unknown,
)
from sealmem.gate import check_signals
from sealmem.store import altering
from sealmem.store.bounds import column_bounds
from sealmem.store.catalog import Names, Schema
from sealmem.store.dropping import headroom_of
from sealmem.store.engine import Engine
from sealmem.store.row_changes import Deletion, Insertion, Layout, Update
from sealmem.store.rows import row_type
from sealmem.store.scans import COLD_KEYS, Shape, parse_limit, scan_of, walk_of
from sealmem.store.space import Space
from sealmem.store.stats import Stats, collect_stats

Row = Sequence[Any] | Mapping[str, Any]


class Table:
    """Made by `Store.create_table` and `Store.table`. Rows come back as named tuples."""

    def __init__(self, engine: Any = None, space: Any = None, *others: Any, **named: Any) -> None:
        if not isinstance(engine, Engine) or others or named:
            raise TypeError("use store.create_table(...) or store.table(name) to get a Table")
        self._engine = engine
        self._bind(space)

    def _bind(self, space: Space) -> None:
        """Take up the table as it is now: after a fork, or a change to its definition."""
        schema = space.schema
        if space.dropped or schema is None or (self._space is not None and not self._is(schema)):
            raise StateError(f"the table {self._schema.name} was dropped")
        self._space: Space = space
        self._space.row_type = row_type(schema.columns)
        self._whole = Shape(self._space.row_type, None)
        self._shapes: dict[Any, Shape] = {}
        self._last_columns: Names | None = None
        self._last_shape = self._whole
        self._layout = Layout(schema)
        self._insertion = Insertion(self._engine, space, self._layout)
        self._update = Update(self._engine, space, self._layout)
        self._deletion = Deletion(self._engine, space, self._layout)
        self._schema: Schema = schema

    def _is(self, schema: Schema) -> bool:
        """Another writer may give a table the number of one that was rolled back."""
        return not self._space.is_void and (schema.name, schema.key) == (self.name, self.key)

    @property
    def name(self) -> str:
        """The table's name."""
        return self._schema.name

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns, in order."""
        return self._definition().columns

    @property
    def key(self) -> tuple[str, ...]:
        """The names of the key's columns."""
        return self._schema.key

    @property
    def indexes(self) -> dict[str, tuple[str, ...]]:
        """The names of each index's columns, by the index's name."""
        return dict(self._definition().indexes)

    def _definition(self) -> Schema:
        """The latest, or the last known if the store cannot be asked."""
        with suppress(StateError):
            self._enter(False)
            self._engine.leave()
        return self._schema

    def __repr__(self) -> str:
        return f"<sealmem.Table {self._schema.name}({', '.join(self._schema.columns)})>"

    def __reduce__(self) -> tuple[Any, ...]:
        self._engine.__reduce__()  # which `copy.copy` would not ask
        return table_of, (self._engine, self._schema.name)

    def _enter(self, writes: bool) -> int:
        if writes:
            self._engine.enter_to_write()
        else:
            self._engine.enter()
        if self._space.dropped or self._space.schema is not self._schema:
            try:
                self._bind(self._engine.tiers.spaces.get(self._space.number, self._space))
            except BaseException:
                self._engine.leave()
                raise
        return 0

    def _current_space(self) -> Space:
        self._enter(False)
        self._engine.leave()
        return self._space

    def _shape_of(self, columns: Names | None) -> Shape:
        if columns is None:
            return self._whole
        if columns is self._last_columns:
            return self._last_shape
        names = columns if type(columns) is tuple or type(columns) is str else tuple(columns)
        shape = self._shapes.get(names)
        if shape is None:
            picked = self._schema.pick(names, "columns")
            shape = self._shapes[names] = Shape(row_type(picked), self._schema.places(picked))
        self._last_columns, self._last_shape = names, shape
        return shape

    def _seek(self, key: Any) -> bool:
        return self._engine.look_up(self._space, key)

    def _read(self, key: Any, columns: Names | None) -> Any:
        self._enter(False)
        try:
            shape = self._shape_of(columns)
            if not self._seek(key):
                return None
            row = shape.read(self._engine, self._space)
            self._engine.count_read(self._space)
            return row
        finally:
            self._engine.leave()

    def get(self, key: Any, columns: Names | None = None) -> Any:
        """Read a row, or some of its columns.

        Args:
            key: The row's key; a tuple if it has several columns.
            columns: The names of the columns to read; by default, all.

        Returns:
            A named tuple, or None if there is no such row.

        Raises:
            InputError: A column is unknown, or the key has the wrong number of parts.
        """
        return self._read(key, columns)

    def peek(self, key: Any, columns: Names | None = None) -> Any:
        """Read a row. Unlike `get`, this does not count as an access.

        Args:
            key: The row's key; a tuple if it has several columns.
            columns: The names of the columns to read; by default, all.

        Returns:
            A named tuple, or None if there is no such row.

        Raises:
            InputError: As for `get`.
        """
        self._enter(False)
        try:
            shape = self._shape_of(columns)
            return shape.read(self._engine, self._space) if self._seek(key) else None
        finally:
            self._engine.leave()

    def __getitem__(self, key: Any) -> Any:
        row = self._read(key, None)
        if row is None:
            raise KeyError(key)
        return row

    def __contains__(self, key: object) -> bool:
        self._enter(False)
        try:
            return self._seek(key)
        finally:
            self._engine.leave()

    def __len__(self) -> int:
        self._enter(False)
        count = self._space.rows
        self._engine.leave()
        return count

    def __iter__(self) -> Iterator[Any]:
        return self.scan()

    def __reversed__(self) -> Iterator[Any]:
        return self.scan(reverse=True)

    def _values_of(self, row: Any) -> tuple[Any, ...]:
        if type(row) is tuple and len(row) == self._space.width:
            return row
        columns, packed = self._schema.columns, self._space.defaults
        required = len(columns) - len(packed)
        if isinstance(row, dict):
            for name in row:
                if name not in self._layout.positions:
                    raise self._schema.unknown_column(name)
            if len(row) < len(columns):
                if missing := [name for name in columns[:required] if name not in row]:
                    raise InputError(f"a row of {self.name} also needs {', '.join(missing)}")
                row = dict(zip(columns[required:], self._defaults(), strict=True)) | row
            return tuple([row[name] for name in columns])
        if not required <= len(row) < len(columns):
            raise InputError(
                f"a row of {self.name} has {len(columns)} values ({', '.join(columns)}), "
                f"not {len(row)}"
            )
        return (*row, *self._defaults()[len(row) - required :])

    def _defaults(self) -> list[Any]:
        return [altering.unpacked(self._engine, packed) for packed in self._space.defaults]

    def _put(self, row: Row, replaces: bool) -> int:
        given = row if type(row) is tuple else _copy_of(row)
        self._enter(True)
        try:
            return self._insertion.insert(self._values_of(given), replaces)
        finally:
            self._engine.leave()

    def insert(self, row: Row) -> None:
        """Add a row with a new key.

        Args:
            row: Its values in column order, or a dict by column name.

        Raises:
            DuplicateKeyError: A row has that key already.
            InputError: The row does not fit the columns.
            TypeError: A value cannot be stored or indexed.
            MemoryBudgetError, StorageError, LockedError: As for `Store.set`.
        """
        self._put(row, False)

    def upsert(self, row: Row) -> None:
        """Add a row, or replace the one with its key.

        Args:
            row: Its values in column order, or a dict by column name.

        Raises:
            InputError, TypeError: As for `insert`.
        """
        self._put(row, True)

    def insert_many(self, rows: Iterable[Row]) -> None:
        """Add rows in one transaction: all of them, or none.

        Args:
            rows: Any iterable of rows as `insert` takes them, or a pandas DataFrame.

        Raises:
            DuplicateKeyError, TypeError: As for `insert`.
            InputError: A row, or the DataFrame, does not fit the columns.
        """
        pandas = sys.modules.get("pandas")
        is_frame = pandas is not None and isinstance(rows, pandas.DataFrame)
        if is_frame:
            from sealmem.store.dataframes import FrameRows

            rows = FrameRows(rows, self._definition())
        while True:
            try:
                self._insert_all(rows)
                return
            except (MemoryBudgetError, StorageError):
                headroom, can_repeat = (
                    headroom_of(self._engine),
                    is_frame or isinstance(rows, Sequence),
                )
                if (
                    headroom is None
                    or not can_repeat
                    or not headroom.is_worth_retrying(self._engine)
                ):
                    raise

    def _insert_all(self, rows: Iterable[Row]) -> None:
        savepoint = self._engine.begin()
        finished = False
        try:
            for row in rows:
                self._put(row, False)
                check_signals()
            finished = True
        finally:
            self._engine.end(savepoint, finished)

    def update(self, key: Any, /, **changes: Any) -> None:
        """Change some columns of a row, without unpacking the others.

        Args:
            key: The row's key; a tuple if it has several columns.
            **changes: The new values, by column name.

        Raises:
            KeyError: There is no such row.
            InputError: A column is unknown, or is part of the key.
            TypeError: A value cannot be stored or indexed.

        Example:
            >>> users = store.create_table("users", ("id", "city"), "id")
            >>> users.insert((1, "Oslo"))
            >>> users.update(1, city="Rome")
            >>> users[1]
            Row(id=1, city='Rome')
        """
        self._enter(True)
        try:
            if not self._update.update(key, changes):
                raise KeyError(key)
        finally:
            self._engine.leave()

    def delete(self, key: Any) -> None:
        """Remove a row.

        Args:
            key: The row's key; a tuple if it has several columns.

        Raises:
            KeyError: There is no such row.
            StorageError: The store is read-only, or the disk is full or fails.
        """
        self._enter(True)
        try:
            if not self._deletion.delete(key):
                raise KeyError(key)
        finally:
            self._engine.leave()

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
        """Stream rows in order. With an index or a bound, each row counts as an access.

        Args:
            index: The index to follow, with ties in key order; by default, the primary key.
            prefix: Only rows with these values in the first columns.
            starts_with: Only rows whose next column begins with this text or these bytes.
            start: Only rows from these values of the first columns on.
            stop: Only rows below these values of the first columns.
            reverse: Highest first.
            limit: The most rows to give.
            columns: The names of the columns to read; by default, all.

        Returns:
            An iterator of named tuples.

        Raises:
            InputError: The index or a column is unknown, `limit` is negative, or a bound cannot be
                compared with the stored values.

        Example:
            >>> users = store.create_table("users", ("id", "city"), "id", {"by_city": "city"})
            >>> users.insert_many([(1, "Rome"), (2, "Oslo"), (3, "Riga")])
            >>> [user.id for user in users.scan("by_city", starts_with="R")]
            [3, 1]
        """
        engine, most = self._engine, parse_limit(limit)
        self._enter(False)
        try:
            space, shape = self._space, self._shape_of(columns)
            if index is None:
                low, high = column_bounds(
                    engine, space, "the key", self._schema.key, prefix, starts_with, start, stop
                )
                is_bounded = low != space.low or high != space.high
                if not is_bounded and not reverse:
                    return walk_of(engine, space, shape, most)
                return scan_of(engine, space, None, low, high, reverse, shape, most, is_bounded)
            ordered = space.ordered.get(index)
            if ordered is None:
                raise unknown(f"index of {self._schema.name}", index, self._schema.indexes)
            names = self._schema.indexes[index]
            low, high = column_bounds(
                engine, ordered, index, names, prefix, starts_with, start, stop
            )
            return scan_of(engine, space, ordered, low, high, reverse, shape, most, True)
        finally:
            engine.leave()

    def add_index(self, name: str, columns: Names) -> None:
        """Index the existing rows and all later ones, in one transaction and within the budget.

        Args:
            name: The new index's name.
            columns: A column's name, or a tuple of names.

        Raises:
            InputError: The name is taken, or a column is unknown.
            TypeError: A row's value cannot be indexed.
        """
        altering.add_index(self._engine, self._current_space, name, columns)

    def drop_index(self, name: str) -> None:
        """Remove an index.

        Args:
            name: The index's name.

        Raises:
            InputError: There is no such index.
        """
        altering.drop_index(self._engine, self._current_space, name)

    def add_column(self, name: str, default: Any = None) -> None:
        """Add a last column, without rewriting any row.

        Args:
            name: A Python identifier that does not start with an underscore.
            default: Its value in the existing rows, and in new ones that leave it out.

        Raises:
            InputError: The name is taken or not accepted, or the default packs to over 64 KiB.
            TypeError: The default cannot be stored.
        """
        altering.add_column(self._engine, self._current_space, name, default)

    def tier(self, key: Any) -> str:
        """Tell where a row is. This does not count as an access.

        Args:
            key: The row's key; a tuple if it has several columns.

        Returns:
            "hot", "warm" or "cold".

        Raises:
            KeyError: There is no such row.
        """
        self._enter(False)
        try:
            if not self._seek(key):
                raise KeyError(key)
            return self._engine.found_tier()
        finally:
            self._engine.leave()

    def cold_keys(self) -> Iterator[Any]:
        """Stream the keys of the cold rows. This does not count as an access.

        Returns:
            An iterator of keys.
        """
        self._enter(False)
        try:
            return walk_of(self._engine, self._space, COLD_KEYS, -1)
        finally:
            self._engine.leave()

    def stats(self) -> Stats:
        """Report on this table.

        Returns:
            Its rows, accesses and index size, with the whole store's other figures.
        """
        self._enter(False)
        try:
            return collect_stats(self._engine, self._space)
        finally:
            self._engine.leave()


def _copy_of(row: Any) -> tuple[Any, ...] | dict[str, Any]:
    """Its own methods run here, outside the store's lock."""
    if isinstance(row, Mapping):
        return dict(row)
    if not isinstance(row, Sequence) or isinstance(row, (str, bytes)):
        raise TypeError(f"a row is a tuple, a list or a dict, not {type(row).__name__}")
    return tuple(row)


def table_of(engine: Engine, name: str) -> Table:
    def find() -> Table:
        return Table(engine, engine.tiers.spaces[engine.spaces.catalog.existing(name)])

    table: Table = engine.run(find)
    return table
