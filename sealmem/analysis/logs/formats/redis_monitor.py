"""The output of `redis-cli MONITOR`. Each database is a table."""

import re
from collections.abc import Iterator, Sequence

from sealmem.analysis.logs.chunks import UNKNOWN_SIZE, Chunk
from sealmem.analysis.logs.formats import redis_commands
from sealmem.analysis.logs.parsing.columns import for_reading
from sealmem.analysis.logs.parsing.linewise import columns_of, has_form, scan_lines
from sealmem.analysis.logs.parsing.operations import UNKNOWN
from sealmem.analysis.logs.parsing.server_lines import RedisScanner
from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading

_LINE = re.compile(r'\+?\d+\.\d+ \[\d+ .*?\] "')


def fits(lines: Sequence[str]) -> bool:
    return has_form(lines, _LINE)


def read(source: Source, reading: Reading) -> Iterator[Chunk]:
    columns = for_reading(columns_of("op", "table", "time", "ttl", time_unit=1), reading, None)
    batch, shapes = reading.batch, redis_commands.SHAPES | reading.own_operations

    def shape_of(word: bytes) -> int:
        command = decode(word).lower()
        if command not in shapes:
            reading.note(
                f"{command.upper()!r:.40} is no command that sealmem knows; "
                "--op-names COMMAND=read|write|delete takes its first argument for a key"
            )
        elif command in ("flushall", "flushdb"):
            reading.note(f"{command.upper()} empties the server, but not the simulated cache")
        return shapes.get(command, UNKNOWN)

    def add_irregular(table: int, word: bytes, arguments: list[bytes]) -> bool:
        command = word.decode().lower()
        try:
            touches = redis_commands.touches(command, arguments)
            batch.ttl = redis_commands.ttl_of(command, arguments, batch.time)
        except (IndexError, ValueError, OverflowError):
            return False
        if batch.ttl > 0:
            reading.offers_ttls, scanner.follows_ttls = True, batch.keeps_ttls
        for op, key in touches:
            batch.add(reading.keys.written(table, key), op, UNKNOWN_SIZE)
        reading.leave_out(command.upper(), not touches)
        return True

    scanner = RedisScanner(batch, columns, shape_of, lambda db: reading.table_of(f"db{decode(db)}"))
    scanner.add_irregular, scanner.follows_ttls = add_irregular, True
    return scan_lines(source, reading, scanner)
