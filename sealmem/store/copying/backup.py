"""Copies a snapshot of the rows, as they are packed, into a new store."""

from collections.abc import Iterator
from contextlib import ExitStack, closing

from sealmem.errors import CorruptionError
from sealmem.store.copying.destination import new_store
from sealmem.store.engine import Engine
from sealmem.store.lifecycle import open_engine
from sealmem.store.mapping import Transaction
from sealmem.store.options import Options, PathLike, parse_policy
from sealmem.store.scans import RECORDS, walk_of

# The store's own budget may be full, so the reader and the copy share the bound's margin.
BUDGET_SHARE, LEAST_MEMORY = 32, 512 << 10


def back_up(engine: Engine, destination: PathLike) -> int:
    """Return the number of rows."""
    memory = max(LEAST_MEMORY, engine.run(lambda: engine.admission.budget) // BUDGET_SHARE)
    with ExitStack() as cleanup:
        source = engine
        # A reader of its own holds up no writer, but the path must still lead to this store.
        if engine.folder is not None and engine.signal is not None and engine.signal.is_in_place():
            options = Options(engine.folder.path, memory, parse_policy(None), readonly=True)
            source = cleanup.enter_context(closing(open_engine(options)))
        return copy_store(source, destination, memory)


def copy_store(source: Engine, destination: PathLike, memory: int) -> int:
    rows = 0
    with (
        Transaction(source, writes=False),
        new_store(destination, source.spaces.catalog, memory) as target,
    ):
        for space in (source.spaces.catalog.mapping_space, *source.spaces.catalog.tables):
            for record in records_of(source, space):
                if not target.restorer.load(*record):
                    raise CorruptionError("a stored row is malformed")
                del record  # before the next is read, since each may be large
                target.keep_up_while_loading()
                rows += 1
    return rows


def records_of(engine: Engine, space: int) -> Iterator[tuple[bytes, bytes, int]]:
    """Inside a transaction: each unexpired row's encoded key, stored value and flags."""
    return walk_of(engine, engine.tiers.spaces[space], RECORDS, -1)
