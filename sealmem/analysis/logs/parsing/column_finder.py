"""Which column is the key, the operation, the table, the size, the count, the time and the TTL."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from sealmem.analysis.logs.parsing import column_names as usual
from sealmem.analysis.logs.parsing.clock import epoch_unit, is_time_of_day, starts_with_time
from sealmem.analysis.logs.parsing.column_names import plain
from sealmem.analysis.logs.parsing.columns import Columns, for_reading, numbered
from sealmem.analysis.logs.parsing.operations import WORDS
from sealmem.analysis.logs.reading import Need, Reading

Rows = Sequence[Sequence[object]]

SAMPLE_ROWS = 5000  # enough for a key to come again
_ROWS_TO_TELL_A_KIND, _FEWEST_WITHOUT_A_REPEAT = 200, 8


def holds_operations(cells: Sequence[object]) -> bool:
    """Whether a column is mostly words for operations; the rest are then reported as faults."""
    return 2 * sum(str(cell).strip().lower() in WORDS for cell in cells) > len(cells)


def holds_dates(cells: Sequence[object]) -> bool:
    return 2 * sum(map(starts_with_time, cells[:20])) > len(cells[:20])


def find_columns(
    names: Sequence[str],
    rows: Rows,
    reading: Reading,
    place: str | None,
    least_width: int | None = None,
) -> Columns:
    """Go by the options, then by the usual names, then by what the first rows hold."""
    finder = _Finder(names, rows, reading, place, least_width)
    key, op, table = finder.named_key(), finder.find("op"), finder.find("table")
    size = finder.find("size", reading.sizes == Need.YES or bool(reading.options.page_bytes))
    count, ttl = finder.count(), finder.find("ttl", reading.options.is_on("ttl"))
    if op is None and reading.options.op is None and (key is not None or len(finder.free()) > 1):
        op = finder.take("op", [at for at in finder.free() if holds_operations(finder.cells(at))])
    subtable = None
    if key is None:
        key = finder.last_column_left(size is not None)
    elif table is None and reading.options.table is None:
        table, subtable = finder.device(key)
    date, time = finder.date_and_time() if reading.times else (None, None)
    if reading.options.count == "auto" and count is None:
        raise finder.doubt("count", "found no column of counts")
    if reading.options.count is None and count is None and finder.named({"count", "requests"}):
        reading.note("each row is one request; --count names a column that says how many it is")
    reading.offers_ttls |= ttl is not None
    columns = Columns(
        names,
        key,
        op,
        table,
        subtable,
        size,
        status=finder.status(size),
        count=count,
        date=date,
        time=time,
        ttl=ttl,
        least_width=least_width,
    )
    return for_reading(columns, reading, usual.BLOCK_SIZES.get(finder.leaves[key]), place)


class _Finder:
    def __init__(
        self,
        names: Sequence[str],
        rows: Rows,
        reading: Reading,
        place: str | None,
        least_width: int | None,
    ) -> None:
        self.names, self.rows, self.reading, self.place = names, rows, reading, place
        self.width = least_width or len(names)
        self.plain = [plain(name) for name in names]
        self.leaves = [plain(name.rpartition(".")[2]) for name in names]
        given = {role: reading.options.column(role) for role in usual.USUAL_NAMES}
        self.chosen = {
            role: self.look_up(role, name) for role, name in given.items() if name is not None
        }
        self.taken = set(self.chosen.values())

    def look_up(self, role: str, given: str) -> int | None:
        matches = [at for at, name in enumerate(self.names) if name == given] or [
            at for at, name in enumerate(self.plain) if name == plain(given) != ""
        ]
        if matches:
            return self.only(role, matches)
        if given.isdecimal() and 1 <= int(given) <= len(self.names):
            return int(given) - 1
        if given.lower() == "none" and role != "key":
            return None
        hint = " (one TTL for every key needs a unit, as in 60s)" * (role == "ttl")
        raise self.doubt(role, f"there is no column {given!r}{hint}")

    def cells(self, at: int, most: int = _ROWS_TO_TELL_A_KIND) -> list[object]:
        cells = (row[at] for row in self.rows[:most] if at < len(row))
        return [cell for cell in cells if cell is not None and str(cell)]

    def free(self) -> list[int]:
        places = (at for at in range(self.width) if at not in self.taken)
        return [at for at in places if self.cells(at) or not self.rows]

    def named(self, group: Collection[str], names: Sequence[str] | None = None) -> list[int]:
        places = enumerate(names or self.plain)
        return [at for at, name in places if name in group and at not in self.taken]

    def candidates(self, role: str) -> list[int]:
        """A whole name goes before the last part of a dotted one."""
        groups = usual.USUAL_NAMES[role]
        found = (
            self.named(group, names) for names in (self.plain, self.leaves) for group in groups
        )
        return next(filter(None, found), [])

    def find(self, role: str, is_needed: bool = True) -> int | None:
        """A column that is not needed gives no cause for doubt."""
        if role in self.chosen:
            return self.chosen[role]
        places = self.candidates(role)
        return self.take(role, places) if is_needed or len(places) == 1 else None

    def take(self, role: str, places: Sequence[int]) -> int | None:
        found = self.only(role, places)
        self.taken.add(found)
        return found

    def count(self) -> int | None:
        """A proxy may number its requests under a name that elsewhere says how many a row is."""
        at = self.find("count")
        if at is None or self.reading.options.count is not None or not self.numbers_rows(at):
            return at
        self.reading.note(
            f"took {self.names[at]!r} for a running number; name it with --count if it says how "
            "many requests a row is"
        )
        return None

    def numbers_rows(self, at: int) -> bool:
        if self.names[at] == "RequestCount" and "RequestPath" in self.names:  # Traefik's
            return True
        numbers = sorted(int(cell) for cell in map(str, self.cells(at)) if cell.isdecimal())
        runs_on = sum(later - one == 1 for one, later in pairwise(numbers))
        return self.never_repeats(at) and 2 * runs_on > len(numbers)

    def status(self, size: int | None) -> int | None:
        if size is None or self.leaves[size] in usual.OBJECT_SIZES:
            return None
        return next(
            iter(self.named(usual.STATUSES) or self.named(usual.STATUSES, self.leaves)), None
        )

    def named_key(self) -> int | None:
        """A column such as `id` that never repeats gives way to another that could be the key."""
        places = [] if "key" in self.chosen else self.candidates("key")
        if not places and "key" not in self.chosen:
            return self.take("key", self.named(usual.KEYS_OF_LAST_RESORT))
        counters = [
            at for at in places if self.leaves[at] in usual.ROW_NUMBERS and self.never_repeats(at)
        ]
        rivals = [at for at in places if at not in counters] or (counters and self.rivals(counters))
        if not counters or not rivals:
            return self.find("key")
        self.taken.update(counters)
        key = self.take("key", rivals)
        self.reading.note(
            f"took {self.names[rivals[0]]!r} for the key, since {self.names[counters[0]]!r} does "
            "not repeat; --key names another"
        )
        return key

    def rivals(self, counters: Sequence[int]) -> list[int]:
        others = [at for at in self.free() if at not in counters and self.could_be_key(at)]
        varied = [at for at in others if len(set(map(str, self.cells(at, SAMPLE_ROWS)))) > 1]
        repeating = [at for at in varied if not self.never_repeats(at)]
        named = [at for at in repeating if usual.names_identifier(self.names[at])]
        return named or repeating or [at for at in varied if usual.names_identifier(self.names[at])]

    def never_repeats(self, at: int) -> bool:
        cells = self.cells(at, SAMPLE_ROWS)
        return len(set(map(str, cells))) == len(cells) >= _FEWEST_WITHOUT_A_REPEAT

    def could_be_key(self, at: int) -> bool:
        name = self.names[at]
        if usual.is_usual_name(name) and not usual.is_key_name(name, self.reading):
            return False
        if usual.names_identifier(name):
            return True
        is_other = usual.names_measure(name) or holds_operations(self.cells(at))
        return not is_other and not self.holds_times(at)

    def holds_times(self, at: int) -> bool:
        """Dates, or Unix times that never go back."""
        cells = self.cells(at)
        try:
            numbers = [float(str(cell)) for cell in cells]
        except ValueError:
            return holds_dates(cells)
        rises = len(numbers) > 1 and all(one <= later for one, later in pairwise(numbers))
        return rises and epoch_unit(numbers[0]) == epoch_unit(numbers[-1]) != 0

    def last_column_left(self, has_sizes: bool) -> int:
        """The only column of a log is its key, unless it holds the operations."""
        free = self.free()
        if len(self.names) == 1 and (free or has_sizes):
            return 0
        times = [at for at in free if at in self.candidates("time") or self.holds_times(at)]
        others = [at for at in free if at not in times]
        if len(others) != 1 or not self.stands_alone(others[0], bool(times), has_sizes):
            raise self.doubt("key", "cannot tell which column is the key")
        [key] = others
        if times or has_sizes:
            self.reading.note(
                f"took {self.names[key]!r} for the key, as the only column left; "
                "--key names another"
            )
        self.taken.add(key)
        return key

    def stands_alone(self, at: int, has_times: bool, has_sizes: bool) -> bool:
        """Beside a time, bare numbers are as likely to be sizes or latencies as keys."""
        name, cells = self.names[at], self.cells(at)
        if usual.names_measure(name) or ((has_times or has_sizes) and holds_operations(cells)):
            return False
        is_text = not all(str(cell).replace(".", "").isdecimal() for cell in cells)
        return not has_times or is_text or usual.names_identifier(name)

    def device(self, key: int) -> tuple[int | None, int | None]:
        """The table and subtable of a log of several disks, each perhaps on its own host."""
        if self.leaves[key] in usual.WEB_KEYS:
            return None, None
        device = self.take("table", self.named(usual.DEVICES))
        hosts = self.named(usual.HOSTS)
        return (hosts[0], device) if hosts and device is not None else (device, None)

    def date_and_time(self) -> tuple[int | None, int | None]:
        """A time of day goes with the date in the column before it, or in one of that name."""
        is_needed = self.reading.times == Need.YES
        time = self.find("time", is_needed)
        if time is None and "time" not in self.chosen:
            times = [at for at in self.free() if self.holds_times(at)]
            times = [at for at in times if is_time_of_day(self.cells(at)[0])] or times
            time = self.only("time", times) if is_needed or len(times) == 1 else None
        if time is None or not any(map(is_time_of_day, self.cells(time, 1))):
            return None, time
        dates = self.named(usual.DATES) or [time - 1] * (time > 0)
        return next((at for at in dates if holds_dates(self.cells(at))), None), time

    def only(self, role: str, places: Sequence[int]) -> int | None:
        if len(places) > 1:
            rivals = " and ".join(f"{self.names[at]!r:.40}" for at in places[:10])
            raise self.doubt(role, f"{rivals} could each be the {role}")
        return places[0] if places else None

    def doubt(self, role: str, cause: str) -> Exception:
        listed, hint = [f"{name!r:.40}" for name in self.names], ", by name or number"
        if list(self.names) == numbered(len(self.names)):
            first = self.rows[0] if self.rows else ()
            listed = [f"{at} ({cell!r:.40})" for at, cell in enumerate(first, 1)]
            hint = (
                "; add --header if that row holds names, --format lines if a line is one key, "
                "or --pattern to pick the key out of a line"
            )
        choice = f"choose one of {', '.join(listed[:50])} with --{role}{hint}"
        return self.reading.error(f"{cause}; {choice}", self.place)
