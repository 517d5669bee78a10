"""Which column is the key, the operation, the table and the size."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sealmem.analysis.logs.parsing.operations import WORDS
from sealmem.analysis.logs.reading import Reading

SECTOR = 512
_BLOCK_SIZES = dict.fromkeys(("lbn", "lba", "sector"), SECTOR) | dict.fromkeys(
    ("offset", "byteoffset", "address"), 1
)
# For each role, groups of names. An earlier group wins; two columns of one group are ambiguous.
_USUAL_NAMES = {
    "key": (
        {"key", "cachekey"},
        {"id", "page", "pageid", "pageno", "block", "blockid", "blockno", "rowid", "tupleid"}
        | {"object", "objectid", "objid", "item", "itemid", "url", "uri", "path", *_BLOCK_SIZES},
    ),
    "op": (
        {"op", "operation", "opcode", "optype", "rw", "iotype"},
        {"type", "action", "cmd", "command", "method"},
    ),
    "table": ({"table", "tablename"}, {"relation", "namespace"}),
    "size": ({"size", "objsize", "objectsize", "sizebytes"}, {"bytes", "length", "len"}),
}


@dataclass(frozen=True)
class Columns:
    """Places among `names`, from 0. With a `block_size`, rows are split into pages."""

    names: Sequence[str]
    key: int
    op: int | None = None
    table: int | None = None
    subtable: int | None = None
    size: int | None = None
    extra_size: int | None = None
    block_size: int = 0

    def describe(self) -> str:
        roles = {"key": self.key, "op": self.op, "table": self.table, "size": self.size}
        return ", ".join(
            f"{role} {self.names[place]!r}" for role, place in roles.items() if place is not None
        )


def numbered(width: int) -> list[str]:
    """The names of columns that have none."""
    return [str(at + 1) for at in range(width)]


def plain(name: object) -> str:
    """A column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def is_key_name(name: str, reading: Reading) -> bool:
    chosen = plain(reading.options.key or "")
    if chosen and not chosen.isdecimal() and plain(name) == chosen:
        return True
    return any(plain(name) in group for group in _USUAL_NAMES["key"])


def holds_operations(cells: Sequence[object]) -> bool:
    """Whether a column is mostly words for operations; the rest are then reported as faults."""
    return 2 * sum(str(cell).strip().lower() in WORDS for cell in cells) > len(cells)


def find_columns(
    names: Sequence[str], rows: Sequence[Sequence[object]], reading: Reading, place: str | None
) -> Columns:
    """Go by the options, then by the usual names, then by what the first rows hold."""
    finder = _Finder(names, rows[0] if rows else (), reading, place)
    key, op, table = finder.find("key"), finder.find("op"), finder.find("table")
    size = finder.find("size") if reading.wants_sizes or reading.options.page_bytes else None
    cells = {
        at: [row[at] for row in rows if at < len(row) and row[at] not in ("", None)]
        for at in range(len(names))
        if at not in finder.taken
    }
    free = [at for at in cells if cells[at] or not rows]
    if op is None and reading.options.op is None and (key is not None or len(free) > 1):
        op = finder.only("op", [at for at in free if holds_operations(cells[at])])
    if key is None:
        others = [at for at in free if at != op]
        if len(others) != 1:
            raise finder.doubt("key", "cannot tell which column is the key")
        key = others[0]
    columns = Columns(names, key, op, table, size=size)
    return for_reading(columns, reading, _BLOCK_SIZES.get(plain(names[key])), place)


def for_reading(
    columns: Columns, reading: Reading, block_size: int | None, place: str | None = None
) -> Columns:
    """Settle what the sizes are for: splitting into pages, weighing objects, or nothing."""
    block_size = reading.options.block_bytes or block_size
    if reading.options.page_bytes and block_size:
        columns = replace(columns, block_size=block_size)
    elif reading.options.page_bytes and columns.size is not None:
        raise reading.error(
            f"to split requests into pages, give the bytes that one step of "
            f"{columns.names[columns.key]!r} stands for with --block-size (1 for a byte offset, "
            "512 for a sector), or take each row as one page with --size none",
            place,
        )
    elif not reading.wants_sizes:
        columns = replace(columns, size=None, extra_size=None)
    reading.batch.keeps_sizes = reading.wants_sizes and columns.size is not None
    return columns


class _Finder:
    def __init__(
        self, names: Sequence[str], first_row: Sequence[object], reading: Reading, place: str | None
    ) -> None:
        self.names, self.first_row, self.reading, self.place = names, first_row, reading, place
        given = {role: getattr(reading.options, role) for role in _USUAL_NAMES}
        if given["size"] == "auto":
            del given["size"]
        self.chosen = {
            role: self.look_up(role, str(name)) for role, name in given.items() if name is not None
        }
        self.taken = set(self.chosen.values())

    def look_up(self, role: str, given: str) -> int | None:
        matches = [at for at, name in enumerate(self.names) if name == given] or [
            at for at, name in enumerate(self.names) if plain(name) == plain(given) != ""
        ]
        if matches:
            return self.only(role, matches)
        if given.isdecimal() and 1 <= int(given) <= len(self.names):
            return int(given) - 1
        if given.lower() == "none" and role != "key":
            return None
        raise self.doubt(role, f"there is no column {given!r}")

    def find(self, role: str) -> int | None:
        if role in self.chosen:
            return self.chosen[role]
        for group in _USUAL_NAMES[role]:
            named = [at for at, name in enumerate(self.names) if plain(name) in group]
            found = self.only(role, [at for at in named if at not in self.taken])
            if found is not None:
                self.taken.add(found)
                return found
        return None

    def only(self, role: str, places: Sequence[int]) -> int | None:
        if len(places) > 1:
            rivals = " and ".join(repr(self.names[at]) for at in places)
            raise self.doubt(role, f"{rivals} could each be the {role}")
        return places[0] if places else None

    def doubt(self, role: str, cause: str) -> Exception:
        listed, hint = [f"{name!r:.40}" for name in self.names], ", by name or number"
        if list(self.names) == numbered(len(self.names)):
            listed = [f"{at} ({cell!r:.40})" for at, cell in enumerate(self.first_row, 1)]
            hint = "; add --header if that row holds names, or --format lines if a line is one key"
        choice = f"choose one of {', '.join(listed[:50])} with --{role}{hint}"
        return self.reading.error(f"{cause}; {choice}", self.place)
