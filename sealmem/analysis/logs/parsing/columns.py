"""The roles of a log's columns, and which of them one reading uses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sealmem.analysis.logs.durations import UNITS
from sealmem.analysis.logs.parsing.clock import Clock
from sealmem.analysis.logs.reading import Need, Reading

SECTOR = 512
_UNIT_IN_NAME = re.compile(r"(?:[\W_]|time|stamp|ts)([mun]?s)\W?$", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    """Places among `names`, from 0.

    With a `block_size`, rows are split into pages. With a `least_width`, they may differ in length.
    An HTTP `status` serves only to tell whether the size is that of the whole object.
    A `time_unit` of 0 is one that the format does not settle.
    """

    names: Sequence[str]
    key: int
    op: int | None = None
    table: int | None = None
    subtable: int | None = None
    size: int | None = None
    extra_size: int | None = None
    status: int | None = None
    count: int | None = None
    date: int | None = None
    time: int | None = None
    ttl: int | None = None
    time_unit: float = 0
    block_size: int = 0
    least_width: int | None = None
    checks_sizes: bool = True
    checks_times: bool = True
    clock: Clock = field(default_factory=Clock)

    def places(self) -> set[int]:
        """Every column that is in use."""
        return {at for places in self._by_role().values() for at in places}

    def roles(self) -> dict[str, str]:
        """Each role that is in use, with the names of its columns."""
        return {
            role: " and ".join(repr(self.names[at]) for at in places)
            for role, places in self._by_role().items()
            if places
        }

    def describe(self) -> str:
        return ", ".join(f"{role} {names}" for role, names in self.roles().items())

    def _by_role(self) -> dict[str, list[int]]:
        roles: dict[str, list[int | None]] = {
            "key": [self.key],
            "op": [self.op],
            "table": [self.table, self.subtable],
            "size": [self.size, self.extra_size],
            "status": [self.status],
            "count": [self.count],
            "time": [self.date, self.time],
            "ttl": [self.ttl],
        }
        return {role: [at for at in places if at is not None] for role, places in roles.items()}


def numbered(width: int) -> list[str]:
    """The names of columns that have none."""
    return [str(at + 1) for at in range(width)]


def for_reading(
    columns: Columns, reading: Reading, block_size: int | None, place: str | None = None
) -> Columns:
    """Of the columns that a log offers, those that this reading needs. Prepares its batch.

    `block_size` is the bytes in one step of the key, if keys are places on a disk.
    """
    columns = _with_times(_with_sizes(columns, reading, block_size, place), reading)
    if columns.size is None or columns.block_size:
        columns = replace(columns, status=None)
    reading.batch.keeps_sizes = reading.sizes != Need.NO and columns.size is not None
    reading.batch.keeps_times = columns.time is not None
    reading.batch.keeps_ttls = columns.ttl is not None and columns.time is not None
    reading.roles = frozenset(columns.roles())
    return columns


def _with_sizes(
    columns: Columns, reading: Reading, block_size: int | None, place: str | None
) -> Columns:
    """Sizes serve to split into pages, to weigh objects, or not at all."""
    options = reading.options
    if options.is_off("size"):
        columns = replace(columns, size=None, extra_size=None)
    block_size = options.block_bytes or block_size
    if options.page_bytes and block_size:
        return replace(columns, block_size=block_size)
    if options.page_bytes and columns.size is not None:
        raise reading.error(
            f"to split requests into pages, give the bytes that one step of "
            f"{columns.names[columns.key]!r} stands for with --block-size (1 for a byte offset, "
            "512 for a sector), or take each row as one page with --size none",
            place,
        )
    reading.offers_sizes = columns.size is not None
    if reading.sizes == Need.NO:
        return replace(columns, size=None, extra_size=None)
    return replace(columns, checks_sizes=reading.sizes == Need.YES)


def _with_times(columns: Columns, reading: Reading) -> Columns:
    options = reading.options
    if not options.is_on("ttl") or options.fixed_ttl:
        columns = replace(columns, ttl=None)
    if reading.times == Need.NO or options.is_off("time") or columns.time is None:
        return replace(columns, date=None, time=None)
    name = columns.names[columns.time]
    in_name = _UNIT_IN_NAME.search(name)
    unit = options.time_unit or (in_name[1].lower() if in_name else "")
    clock = Clock(
        UNITS.get(unit, columns.time_unit),
        lambda: reading.note(f"took the times in {name!r} for seconds; --time-unit names another"),
    )
    return replace(columns, clock=clock, checks_times=reading.times == Need.YES)
