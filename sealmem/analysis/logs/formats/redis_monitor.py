"""The output of `redis-cli MONITOR`. Each database is a table."""

import re
from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import DELETE, READ, SAME_TTL, UNKNOWN_SIZE, Chunk
from sealmem.analysis.logs.formats import redis_commands
from sealmem.analysis.logs.formats.redis_keyspace import Keyspace
from sealmem.analysis.logs.parsing.columns import for_reading
from sealmem.analysis.logs.parsing.linewise import columns_of, has_form, scan_lines
from sealmem.analysis.logs.parsing.operations import UNKNOWN
from sealmem.analysis.logs.parsing.redis_lines import RedisScanner
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading

_LINE = re.compile(r'\+?\d+\.\d+ \[\d+ .*?\] "')


def fits(lines: Sequence[str]) -> bool:
    return has_form(lines, _LINE)


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    columns = for_reading(columns_of("op", "table", "time", "ttl", time_unit=1), reading, None)
    commands = _Commands(reading)
    scanner = RedisScanner(reading.batch, columns, commands.shape_of, commands.table_of)
    scanner.add_command = commands.add
    scanner.seeks_ttls, scanner.has_found_ttls = True, lambda: reading.offers_ttls
    scanner.follows_writes = reading.reads_set_ttls = reading.batch.keeps_ttls
    return scan_lines(source, reading, scanner)


class _Commands:
    """Unless TTLs are followed, every command is taken to succeed."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.shapes = redis_commands.SHAPES | reading.own_operations
        self.keyspace: Keyspace = reading.carried.setdefault("keyspace", Keyspace(reading.batch))

    def table_of(self, database: bytes) -> int:
        return self.reading.table_of(f"db{decode(database)}")

    def shape_of(self, word: bytes) -> int:
        name = decode(word).lower()
        if name not in self.shapes:
            self.reading.note(
                f"{name.upper()!r:.40} is no command that sealmem knows; "
                "--op-names COMMAND=read|write|delete takes its first argument for a key"
            )
        return self.shapes.get(name, UNKNOWN)

    def add(self, table: int, word: bytes, arguments: list[bytes]) -> bool:
        reading, batch, name = self.reading, self.reading.batch, decode(word).lower()
        try:
            command = redis_commands.parse(name, self.shapes[name], arguments)
        except (IndexError, ValueError, OverflowError):
            return False
        if name in redis_commands.ON_WHOLE_DATABASES:
            self._change_databases(table, name, arguments)
        reading.offers_ttls |= command.ttl.seconds is not None
        if not (command.targets or command.reads or command.deletes):
            reading.leave_out(name.upper())
        other = table if command.database is None else self.table_of(b"%d" % command.database)
        if batch.keeps_ttls and (command.targets or command.deletes):
            self.keyspace.run(command, table, other)
            if self.keyspace.has_lost_ttls:
                reading.note("a key that is renamed or copied from outside the sample has no TTL")
            return True
        batch.ttl = SAME_TTL
        for op, place, keys in (
            (READ, table, command.reads),
            (DELETE, table, command.deletes),
            (command.op, other, command.targets),
        ):
            for key in keys:
                batch.add(reading.keys.written(place, key), op, UNKNOWN_SIZE)
        return True

    def _change_databases(self, table: int, name: str, arguments: list[bytes]) -> None:
        if name == "swapdb":
            self.reading.note("SWAPDB swaps the server's databases, but not the simulated tables")
            for database in arguments:
                self.keyspace.forget(self.table_of(database), was_emptied=False)
            return
        self.reading.note(f"{name.upper()} empties the server, but not the simulated cache")
        if name == "flushall":
            self.keyspace.flush_all()
        else:
            self.keyspace.forget(table, was_emptied=True)
