"""`open` and the `Store` that it returns."""

import operator
from collections.abc import (
    Callable,
    ItemsView,
    Iterable,
    Iterator,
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
    """Open the store in the folder `path`, making it if need be; without a path, a temporary one.

    memory:      the budget for rows, keys, indexes, policy state and buffers, such as "64MiB"
    policy:      chooses the rows that cool: a name, such as "2qcold:kin=0.3", or a Policy subclass
    overflow:    where they go: "disk"; "compress" (in memory); "tiered" (both); "none" (nowhere)
    durability:  what a finished write survives: a killed "process", or a loss of "power" too
    hot_rows:    also cap the hot rows at this count
    record:      write an access log to this file
    spill_dir:   the folder for a temporary store's files
    max_disk:    refuse to let the files grow past this size
    direct_io:   read cold rows without the system's page cache
    readonly:    change no byte; this works beside any writer, and sees its commits
    pickle:      allow any value that pickles; only for files that you trust
    hash_seed:   fix a new store's key hash, so that a run repeats exactly
    shared:      let several processes write, in turns; each must open the store so
    timeout:     seconds that a shared writer waits for its turn
    when_full:   for want of memory or of max_disk, "raise", or "drop" the mapping's coldest rows

    Raises InputError for a value that is not accepted, LockedError if another writer has the store,
    StorageError if the folder cannot be used, and CorruptionError if the store is damaged.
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

    def __repr__(self) -> str:
        place = self._engine.options.path or "(temporary)"
        return f"<sealmem.Store {place}{', closed' * self.closed}>"

    def __reduce__(self) -> tuple[Any, ...]:
        self._engine.__reduce__()  # which `copy.copy` would not ask
        return Store, (self._engine,)

    @property
    def closed(self) -> bool:
        """Whether it was closed, or was left to the parent process by a fork."""
        return self._engine.gate.refusal is not None

    def pop(self, key: Any, default: Any = ABSENT) -> Any:
        """Delete the key and return its value, in one step.

        If it is absent, return `default`, or without one raise KeyError.
        """
        return self._pop(key, default)

    def edit(self, key: Any, default: Any = ABSENT) -> Edit:
        """A transaction whose `with` gives the key's value, and stores it again at the end.

        If the key is absent it gives a copy of `default`, or without one raises KeyError.
        """
        return Edit(self, key, default)

    def values(self) -> ValuesView[Any]:
        """The values. Iterating does not count as an access, so the hot set stays."""
        return _Values(self)

    def items(self) -> ItemsView[Any, Any]:
        """The keys and values. Iterating does not count as an access, so the hot set stays."""
        return _Items(self)

    def cold_keys(self) -> Iterator[Any]:
        """Stream the mapping's keys whose rows are cold. This does not count as an access."""
        return self._walk(COLD_KEYS)

    def clear(self) -> None:
        """Empty the mapping, in one step. Tables stay.

        Raises StorageError if the store is read-only, or the commit fails.
        """
        with self.transaction():
            catalog = self._engine.spaces.catalog
            changed = catalog.mapping_space, catalog.next_space
            self._change_catalog(catalog.with_empty_mapping(), changed)

    def memoize(
        self, expire: float | timedelta | None = None
    ) -> "Callable[[Callable[..., Result]], Memoized[Result]]":
        """A decorator that keeps the results of a function or a coroutine function in the mapping.

        expire:  how long a result lasts, in seconds or as a timedelta; by default, for ever

        The function gains `cache_clear()` and `__wrapped__`. An exception is not kept. Raises as
        `set` does for a bad `expire`; a call raises TypeError for an argument that cannot be part
        of a key, and as `set` does for a result that cannot be stored or has no room.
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
        """Make a table, and return it.

        columns:   their names, each a Python identifier that does not start with an underscore
        key:       the name of the primary key's column, or a tuple of names
        indexes:   ordered indexes by name, each given as the key is
        exist_ok:  return the table if there is one of this definition already

        Raises InputError for a bad definition or a name that is taken, and MemoryBudgetError if
        the budget has no room for another table.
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
        """The table of that name; KeyError if there is none."""
        return table_of(self._engine, name)

    def tables(self) -> list[str]:
        """The names of the tables, oldest first."""
        return list(self._engine.run(lambda: self._engine.spaces.catalog.spaces_by_name))

    def drop_table(self, name: str) -> None:
        """Remove a table and its rows; KeyError if there is none."""
        with self.transaction():
            space = self._engine.spaces.catalog.existing(name)
            self._change_catalog(self._engine.spaces.catalog.without_table(space), [space])

    def preload(self, path: PathLike) -> int:
        """Make hot the rows that a file from `classify` calls hot, and return how many now are.

        Rows are read in the file's order while they fit. Keys that the store lacks are passed over.
        Raises TraceError, which names the line, if the file is not one from `classify`, and OSError
        if it cannot be read.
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
        """Change the memory budget, moving rows out at once if it shrinks.

        memory:  the new budget, as for `open`

        Raises InputError for a size that is not accepted. Raises MemoryBudgetError, and keeps the
        old budget, if what cannot spill does not fit.
        """
        budget = parse.parse_memory(memory)
        warn_if_too_large(budget)
        self._engine.run(partial(resize_engine, self._engine, budget))

    def stats(self) -> Stats:
        """Figures for the mapping and the tables together."""
        stats: Stats = self._engine.run(partial(collect_stats, self._engine))
        return stats

    def check(self) -> None:
        """Verify every row, index and block; CorruptionError names what is wrong."""
        self._engine.run(partial(check_engine, self._engine))

    def compact(self) -> None:
        """Rewrite the files now, leaving only live rows in full, compressed blocks.

        Raises StateError inside a transaction, and StorageError if the disk fails or is full.
        """
        self._outside_transaction("compact", self._compact, writes=True)

    def flush(self) -> None:
        """Make every finished write survive a power cut, and write out the access log.

        Raises StateError inside a transaction, and StorageError if the disk fails or is full.
        """
        self._outside_transaction("flush", partial(flush_engine, self._engine), writes=False)

    def backup(self, destination: PathLike) -> None:
        """Copy the store, as it is at one moment, into a new store with that path.

        destination:  a folder that is new or empty. It appears only once it is whole and synced

        Writers go on meanwhile, except that a temporary store's other threads wait. Raises
        StorageError if the destination exists or cannot be written, CorruptionError if a row is
        damaged, and StateError inside a transaction.
        """
        self._outside_transaction("backup", lambda: None, writes=False)
        back_up(self._engine, destination)

    def _compact(self) -> None:
        self._engine.with_files(partial(self._engine.upkeep.reclaim, True))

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
