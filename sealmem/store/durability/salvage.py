"""Copies what can be read of a damaged store into a new one."""

import csv
import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace

from sealmem.cells import escape_cell
from sealmem.disk import filesystem
from sealmem.disk.folder import StoreFolder
from sealmem.errors import Error, StorageError
from sealmem.store.codec.key_text import key_to_text
from sealmem.store.durability.remains import Damage, Remains, remains_of
from sealmem.store.engine import Engine
from sealmem.store.lifecycle import open_engine
from sealmem.store.limits import SMALLEST_BUDGET
from sealmem.store.options import Options, PathLike, parse_memory, parse_policy
from sealmem.store.scans import key_of_stored, stored_keys
from sealmem.store.store import Store


@dataclass(frozen=True, kw_only=True)
class SalvageReport:
    """`maybe_stale` counts the rows of which a damaged part may have held a newer version, or the
    deletion. A row that was only in a damaged part is lost.
    """

    rows: int
    maybe_stale: int
    damage: tuple[str, ...]


def salvage(
    path: PathLike,
    destination: PathLike,
    *,
    memory: int | str = "256MiB",
    stale_keys: PathLike | None = None,
) -> SalvageReport:
    """Make a new store of every row that can still be read. The damaged one is not changed.

    path:         the damaged store
    destination:  a folder that is new or empty
    memory:       the budget for the work
    stale_keys:   a CSV file to write, with the table and key of each row that may be stale

    Raises CorruptionError if not even the list of tables is left, and StorageError as `open` does.
    """
    options = Options(None, max(SMALLEST_BUDGET, parse_memory(memory) // 2), parse_policy(None))
    with ExitStack() as cleanup:
        folder = StoreFolder(filesystem.current, os.fspath(path))
        cleanup.enter_context(closing(folder))
        folder.take_lock(shared=False)
        remains = remains_of(folder)
        _refuse_to_overwrite(destination)
        target = open_engine(replace(options, path=os.fspath(destination), hash_seed=remains.seed))
        cleanup.callback(target.let_go_of_files)
        suspects = cleanup.enter_context(Store(open_engine(options)))
        damage = _copy(remains, target, suspects)
        target.upkeep.merger.pause()
        target.upkeep.free_files()
        if stale_keys is not None:
            _write_keys(stale_keys, (_table_and_key(target, key) for key in suspects))
        rows = sum(space.rows for space in target.tiers.spaces.values())
        return SalvageReport(rows=rows, maybe_stale=len(suspects), damage=tuple(damage))


def _copy(remains: Remains, target: Engine, suspects: Store) -> list[str]:
    """Load the rows from oldest to newest. Damage makes suspects of those that it could replace."""
    damage = list(remains.damage)
    target.replace_catalog(remains.catalog)
    for found in remains.history:
        if isinstance(found, Damage):
            damage.append(found.message)
            suspects.update((key, None) for key in stored_keys(target, found.low, found.high))
        elif not target.restorer.load(*found):
            damage.append("a row was whole but malformed")
        elif suspects:
            suspects.pop(found[0], None)
        target.keep_up_while_loading()
    return damage


def _refuse_to_overwrite(destination: PathLike) -> None:
    with suppress(FileNotFoundError, NotADirectoryError):
        if os.listdir(destination):
            raise StorageError(errno.ENOTEMPTY, f"{destination} is not empty; name a new folder")


def _table_and_key(target: Engine, stored: bytes) -> tuple[str, str]:
    """A key that cannot be made here, as one with a class in it, is given by its stored bytes."""
    try:
        table, key = key_of_stored(target, stored)
    except Error as error:
        if type(error) is not Error:
            raise
        space = next(one for one in target.tiers.spaces.values() if stored.startswith(one.low))
        return space.name, f"encoded({stored[len(space.low) :]!r})"
    return table, key_to_text(key)


def _write_keys(path: PathLike, keys: Iterator[tuple[str, str]]) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("table", "key"))
        writer.writerows(map(escape_cell, cells) for cells in keys)
