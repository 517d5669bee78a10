"""`open` and the `Store` that it returns."""

import operator
from collections.abc import (
    Callable,
    ItemsView,
    Iterable,
    Iterator,
    KeysView,
    Mapping,
    MutableMapping,
    ValuesView,
)
from datetime import timedelta
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Literal

from sealmem.errors import InputError, StateError
from sealmem.policies.registry import PolicyChoice
from sealmem.store import options as parse
from sealmem.store.catalog import Catalog, Names, Schema
from sealmem.store.copying.backup import back_up
from sealmem.store.engine import Engine
from sealmem.store.expiry import deadline_after
from sealmem.store.lifecycle import (
    check_engine,
    connect,
    flush_engine,
    resize_engine,
    warn_if_too_large,
)
from sealmem.store.mapping import ABSENT, Edit, KeyValues
from sealmem.store.options import DEFAULT_POLICY, Options, PathLike
from sealmem.store.preload import Rows, preload
from sealmem.store.scans import COLD_KEYS, ITEMS, VALUES
from sealmem.store.stats import Stats, collect_stats
from sealmem.store.table import Table, table_of

if TYPE_CHECKING:
    from sealmem.store.memoizing import Memoized, Result


def open(
    path: PathLike | None = None,
    *,
    memory: int | str = "256MiB",
    policy: PolicyChoice = DEFAULT_POLICY,
    overflow: Literal["tiered", "disk", "compress", "none"] | str = "tiered",
    durability: Literal["process", "power"] | str = "process",
    hot_rows: int | None = None,
    record: PathLike | None = None,
    spill_dir: PathLike | None = None,
    max_disk: int | str | None = None,
    direct_io: bool = False,
    readonly: bool = False,
    pickle: bool = False,
    hash_seed: int | None = None,
    shared: bool = False,
    timeout: float = 60,
    when_full: Literal["raise", "drop"] | str = "raise",
) -> "Store":
    """Open a store, creating it if it is missing.

    Args:
        path: The store's folder. Without one, the store is temporary and leaves no files.
        memory: The budget for rows, keys, indexes, policy state and buffers, such as "64MiB".
        policy: Chooses the rows to evict: a name, such as "2qcold:kin=0.3", or a Policy subclass.
        overflow: Where evicted rows go: "disk", "compress" (in memory), "tiered" (both) or "none".
        durability: What a finished write survives: a killed "process", or a loss of "power" too.
        hot_rows: Also cap the hot rows at this count.
        record: Write an access log to this file.
        spill_dir: The folder for a temporary store's files.
        max_disk: A cap on the files' size.
        direct_io: Bypass the page cache when reading cold rows.
        readonly: Only read. This works beside any writer, and sees its commits.
        pickle: Allow any value that pickles. Loading runs code, so trust the files.
        hash_seed: Fix a new store's key hash, so that a run repeats exactly.
        shared: Let several processes write, one at a time. Every writer must pass it.
        timeout: The most seconds that a shared writer waits for the write lock.
        when_full: When `memory` or `max_disk` runs out: "raise", or "drop" the mapping's least
            recently used rows.

    Returns:
        The store. Close it, or use it in a `with` block.

    Raises:
        InputError: An argument's value is not accepted.
        LockedError: Another writer has the store.
        StorageError: The folder cannot be used.
        CorruptionError: The store is damaged.
    """
    options = Options(
        path=parse.parse_path(path, "path"),
        memory=parse.parse_memory(memory),
        policy=parse.parse_policy(policy),
        overflow=overflow,
        durability=durability,
        hot_rows=parse.parse_hot_rows(hot_rows),
        record=parse.parse_path(record, "record"),
        spill_dir=parse.parse_path(spill_dir, "spill_dir"),
        max_disk=parse.parse_max_disk(max_disk),
        direct_io=bool(direct_io),
        readonly=bool(readonly),
        pickle=bool(pickle),
        hash_seed=None if hash_seed is None else operator.index(hash_seed),
        shared=bool(shared) and not readonly,
        timeout=parse.parse_timeout(timeout),
        when_full=when_full,
    )
    warn_if_too_large(options.memory)
    engine = Engine(options)
    try:
        connect(engine)
        return Store(engine)
    except BaseException:  # Ctrl-C may come at any line, and must not leave the folder locked
        engine.let_go_of_files()
        raise


class Store(KeyValues, MutableMapping[Any, Any]):
    """A mapping, and beside it any number of tables, under one memory budget. Made by `open`."""

    __slots__ = ("__weakref__",)

    def __init__(self, engine: object = None, *others: object, **named: object) -> None:
        if not isinstance(engine, Engine) or others or named:
            raise TypeError("use sealmem.open(...) to get a Store")
        super().__init__(engine)

    def __repr__(self) -> str:
        place = self._engine.options.path or "(temporary)"
        return f"<sealmem.Store {place}{', closed' * self.closed}>"

    def __reduce__(self) -> tuple[Any, ...]:
        self._engine.__reduce__()  # which `copy.copy` would not ask
        return Store, (self._engine,)

    @property
    def closed(self) -> bool:
        """Whether it was closed, or was left to the parent process by a fork."""
        return self._engine.is_closed()

    def pop(self, key: Any, default: Any = ABSENT) -> Any:
        """Delete a key and return its value, atomically.

        Args:
            key: Any hashable.
            default: The result if the key is absent.

        Returns:
            The value, or `default`.

        Raises:
            KeyError: The key is absent, and no default was given.
            StorageError: The store is read-only, or the disk is full or fails.
        """
        return self._pop(key, default)

    def edit(self, key: Any, default: Any = ABSENT) -> Edit:
        """Change a value in place, in a transaction that stores it again at the end.

        Args:
            key: The key whose value to change. It keeps its expiry.
            default: The value to start from if the key is absent. It is copied.

        Returns:
            A context manager that gives the value.

        Raises:
            KeyError: The key is absent, and no default was given.
            TypeError: The changed value cannot be stored. Other errors are as for `set`.

        Example:
            >>> with store.edit("cart", default=[]) as cart:
            ...     cart.append("tea")
            >>> store["cart"]
            ['tea']
        """
        return Edit(self, key, default)

    def update(self, other: Any = (), /, **named: Any) -> None:
        """Store many values, as `dict.update` does.

        Each is a write of its own. To store all or none, call this inside a transaction.

        Args:
            other: A mapping, or an iterable of `(key, value)` pairs.
            **named: More values, with their names as keys.

        Raises:
            TypeError: A key or a value cannot be stored. Other errors are as for `set`.

        Example:
            >>> store.update({"tea": 2}, jam=3)
            >>> store["tea"], store["jam"]
            (2, 3)
        """
        super().update(other, **named)

    def keys(self) -> KeysView[Any]:
        """View the keys. Iterating does not count as an access.

        Returns:
            A live view, which streams from the store.
        """
        return KeysView(self)

    def values(self) -> ValuesView[Any]:
        """View the values. Iterating does not count as an access.

        Returns:
            A live view, which streams copies from the store.
        """
        return _Values(self)

    def items(self) -> ItemsView[Any, Any]:
        """View the `(key, value)` pairs. Iterating does not count as an access.

        Returns:
            A live view, which streams copies from the store.
        """
        return _Items(self)

    def cold_keys(self) -> Iterator[Any]:
        """Stream the mapping's keys whose rows are cold. This does not count as an access.

        Returns:
            An iterator of keys.
        """
        return self._walk(COLD_KEYS)

    def clear(self) -> None:
        """Empty the mapping, atomically. Tables stay.

        Raises:
            StorageError: The store is read-only, or the disk is full or fails.
        """
        with self.transaction():
            catalog = self._engine.spaces.catalog
            changed = catalog.mapping_space, catalog.next_space
            self._change_catalog(catalog.with_empty_mapping(), changed)

    def memoize(
        self, expire: float | timedelta | None = None
    ) -> "Callable[[Callable[..., Result]], Memoized[Result]]":
        """Cache the results of a function or a coroutine function in the mapping.

        An exception is not cached. A call raises TypeError for an argument that cannot be part of
        a key, and as `set` does for a result that cannot be stored.

        Args:
            expire: How long a result lasts, in seconds or as a timedelta; by default, for ever.

        Returns:
            A decorator. The function gains `cache_clear()` and `__wrapped__`.

        Raises:
            InputError: `expire` is negative.
            TypeError: `expire` has another type, as when the parentheses are left out.

        Example:
            >>> @store.memoize(expire=600)
            ... def square(number):
            ...     return number * number
            >>> square(12), square(number=12), len(store)
            (144, 144, 1)
        """
        from sealmem.store.memoizing import memoized  # which loads `inspect` and `hashlib`

        if callable(expire):
            raise TypeError("expire cannot be a function; write @store.memoize(), with parentheses")
        deadline_after(expire)
        return lambda function: memoized(self, function, expire)

    def create_table(
        self,
        name: str,
        columns: Names,
        key: Names,
        indexes: Mapping[str, Names] | None = None,
        *,
        exist_ok: bool = False,
    ) -> Table:
        """Create a table.

        Args:
            name: The table's name.
            columns: Their names, each a Python identifier that does not start with an underscore.
            key: The name of the primary key's column, or a tuple of names.
            indexes: Ordered indexes by name, each given as the key is.
            exist_ok: Return the existing table if it has this definition.

        Returns:
            The table.

        Raises:
            InputError: The definition is not accepted, or the name is taken.
            MemoryBudgetError: The budget has no room for another table.

        Example:
            >>> users = store.create_table("users", ("id", "city"), "id", {"by_city": "city"})
            >>> users.insert({"id": 1, "city": "Oslo"})
            >>> users[1]
            Row(id=1, city='Oslo')
        """
        schema = Schema.checked(name, columns, key, indexes or {})
        with self.transaction():
            catalog = self._engine.spaces.catalog
            space = catalog.space_of(name)
            if space is None:
                self._change_catalog(
                    catalog.with_table(schema),
                    [catalog.next_space],
                    self._engine.spaces.cost_of(schema),
                )
            elif not exist_ok:
                raise InputError(f"the table {name} already exists; pass exist_ok=True to use it")
            elif not catalog.tables[space].grew_from(schema):
                raise InputError(f"the table {name} exists, but as {catalog.tables[space]}")
            return self.table(name)

    def table(self, name: str) -> Table:
        """Find an existing table.

        Args:
            name: The table's name.

        Returns:
            The table.

        Raises:
            KeyError: There is no such table.
        """
        return table_of(self._engine, name)

    def tables(self) -> list[str]:
        """List the tables.

        Returns:
            Their names, oldest first.
        """
        return list(self._engine.run(lambda: self._engine.spaces.catalog.spaces_by_name))

    def drop_table(self, name: str) -> None:
        """Remove a table and its rows.

        Args:
            name: The table's name.

        Raises:
            KeyError: There is no such table.
            StorageError: The store is read-only, or the disk is full or fails.
        """
        with self.transaction():
            space = self._engine.spaces.catalog.existing(name)
            self._change_catalog(self._engine.spaces.catalog.without_table(space), [space])

    def preload(self, path: PathLike) -> int:
        """Read in the rows that `classify` called hot, in the file's order and while they fit.

        Args:
            path: A file from `classify`. Keys that the store lacks are skipped.

        Returns:
            How many of those rows are now hot.

        Raises:
            TraceError: The file is not one from `classify`. The message names the line.
            OSError: The file cannot be read.
        """

        @cache
        def rows_of(name: str) -> Rows | None:
            if not name:
                return self
            return self.table(name) if name in self.tables() else None

        with self.transaction():
            admission = self._engine.admission
            admission.overrules_policy = True
            try:
                return preload(path, rows_of, admission.residency.capacity)
            finally:
                admission.overrules_policy = False

    def resize(self, memory: int | str) -> None:
        """Change the memory budget, evicting rows at once if it shrinks.

        Args:
            memory: The new budget, as for `open`.

        Raises:
            InputError: The size is not accepted.
            MemoryBudgetError: What must stay in memory does not fit. The old budget is kept.
        """
        budget = parse.parse_memory(memory)
        warn_if_too_large(budget)
        self._engine.run(partial(resize_engine, self._engine, budget))

    def stats(self) -> Stats:
        """Report on the whole store.

        Returns:
            The figures of the mapping and the tables together.
        """
        stats: Stats = self._engine.run(partial(collect_stats, self._engine))
        return stats

    def check(self) -> None:
        """Verify every row, index and block.

        Raises:
            CorruptionError: Something is damaged. The message says what.
        """
        self._engine.run(partial(check_engine, self._engine))

    def compact(self) -> None:
        """Rewrite the files now, leaving only live rows in full, compressed blocks.

        Raises:
            StateError: It was called inside a transaction.
            StorageError: The store is read-only, or the disk is full or fails.
        """
        self._outside_transaction("compact", self._compact, writes=True)

    def flush(self) -> None:
        """Make every finished write survive a power cut, and write out the access log.

        Raises:
            StateError: It was called inside a transaction.
            StorageError: The disk is full or fails.
        """
        self._outside_transaction("flush", partial(flush_engine, self._engine), writes=False)

    def backup(self, destination: PathLike) -> None:
        """Copy a snapshot of the store into a new store.

        Writers continue meanwhile, except that a temporary store's other threads wait.

        Args:
            destination: A folder that is new or empty. The copy appears only once it is synced.

        Raises:
            StorageError: The destination is not empty, or cannot be written.
            CorruptionError: A row is damaged.
            StateError: It was called inside a transaction.
        """
        self._outside_transaction("backup", lambda: None, writes=False)
        back_up(self._engine, destination)

    def _compact(self) -> None:
        self._engine.quota.reclaim(True)

    def _change_catalog(self, catalog: Catalog, changed: Iterable[int], cost: int = 0) -> None:
        self._engine.run(partial(self._engine.change_catalog, catalog, changed, cost), writes=True)

    def _outside_transaction(
        self, name: str, action: Callable[[], object], *, writes: bool
    ) -> None:
        def checked() -> None:
            if self._engine.savepoints:
                raise StateError(f"{name}() cannot run inside a transaction")
            action()

        self._engine.run(checked, writes)


class _Values(ValuesView[Any]):
    _mapping: Store

    def __iter__(self) -> Iterator[Any]:
        return self._mapping._walk(VALUES)

    def __contains__(self, value: object) -> bool:
        return any(value == stored for stored in self)


class _Items(ItemsView[Any, Any]):
    _mapping: Store

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return self._mapping._walk(ITEMS)
