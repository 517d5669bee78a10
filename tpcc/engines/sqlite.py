"""The baseline: TPC-C on SQLite, set up for speed."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from tempfile import TemporaryDirectory

from sealmem import StorageError
from tpcc.schema import TABLES, Row, TableSpec, names
from tpcc.transactions import TRANSACTIONS

FILE_NAME = "tpcc.sqlite"

# The exclusive lock comes before WAL, which then needs no shared memory.
_PRAGMAS = ("locking_mode = EXCLUSIVE", "temp_store = MEMORY")
_FASTEST = ("journal_mode = MEMORY", "synchronous = OFF")
_SURVIVES_A_KILL = ("journal_mode = WAL", "synchronous = NORMAL")
_STATEMENTS = 256  # New-Order has 110 forms of its query, and all must stay prepared.
_LARGEST_CACHE_KIB = 2**31 - 1
_TEXT_COLUMNS = names("name street city state zip first middle last phone data dist")


class SqliteEngine:
    """Creates the tables in an empty database. The load is one transaction, indexed at its end."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        for name, spec in TABLES.items():
            connection.execute(_create_table(name, spec))
        connection.execute("BEGIN")
        cursor = connection.cursor()
        self.procedures = {
            kind: partial(module.on_sqlite, cursor) for kind, module in TRANSACTIONS.items()
        }

    def insert(self, table: str, rows: list[Row]) -> None:
        places = ", ".join("?" * len(TABLES[table].columns))
        self.connection.executemany(f"INSERT INTO {table} VALUES ({places})", rows)

    def finish_load(self) -> None:
        for name, spec in TABLES.items():
            for index, columns in spec.indexes.items():
                if columns != spec.key:  # SQLite's primary keys are ordered already.
                    self.connection.execute(f"CREATE INDEX {index} ON {name} ({','.join(columns)})")
        self.connection.execute("COMMIT")

    def start_counting(self) -> None:
        """SQLite has no counters of its own here."""

    def rows(self, table: str, columns: tuple[str, ...]) -> Iterator[Row]:
        return self.connection.execute(f"SELECT {', '.join(columns)} FROM {table}")


@contextmanager
def open_sqlite(
    cache_bytes: int | None, folder: str | os.PathLike[str] | None = None, *, wal: bool = False
) -> Iterator[SqliteEngine]:
    """A new database file, temporary unless a folder is given; with no cache size, no file."""
    with ExitStack() as stack:
        location = ":memory:"
        if cache_bytes is not None:
            folder = folder or stack.enter_context(TemporaryDirectory(prefix="tpcc-"))
            os.makedirs(folder, exist_ok=True)
            location = os.path.abspath(os.path.join(folder, FILE_NAME))
        try:
            connection = sqlite3.connect(
                location, isolation_level=None, cached_statements=_STATEMENTS
            )
            stack.enter_context(closing(connection))
            for pragma in _PRAGMAS + (_SURVIVES_A_KILL if wal else _FASTEST):
                connection.execute(f"PRAGMA {pragma}")
            if cache_bytes is not None:
                kib = min(cache_bytes // 1024, _LARGEST_CACHE_KIB)
                connection.execute(f"PRAGMA cache_size = -{kib}")
            yield SqliteEngine(connection)
        except sqlite3.OperationalError as error:
            raise StorageError(f"SQLite failed on {location}: {error}") from error


def _create_table(name: str, spec: TableSpec) -> str:
    columns = ", ".join(
        f"{column} {'TEXT' if _is_text(column) else 'INTEGER'}" for column in spec.columns
    )
    # A key of one integer becomes the rowid itself, which is faster still.
    clustered = " WITHOUT ROWID" if len(spec.key) > 1 else ""
    return f"CREATE TABLE {name} ({columns}, PRIMARY KEY ({', '.join(spec.key)})){clustered}"


def _is_text(column: str) -> bool:
    return column == "c_credit" or column.split("_")[1] in _TEXT_COLUMNS
