"""Which keys a Redis server has, and until when. MONITOR shows no replies, so this works them out.

The simulated cache cannot tell: a read that misses fills it, but makes no key on the server.
"""

from collections import defaultdict
from math import inf

from sealmem.analysis.logs.chunks import DELETE, NOT_SAMPLED, PAST_TTL, READ, SAME_TTL, UNKNOWN_SIZE
from sealmem.analysis.logs.formats.redis_commands import Command, When
from sealmem.analysis.logs.formats.redis_ttls import Ttl
from sealmem.analysis.logs.numbering import Batch

_GONE = -inf


class _Database:
    """A key from before the log is taken to exist, or not to, as a command needs."""

    def __init__(self, was_emptied: bool = False) -> None:
        self.deadlines: dict[int, float] = {}
        self.presumed: set[int] = set()  # only ever changed, so perhaps never there
        self.was_emptied = was_emptied

    def deadline(self, key: int) -> float:
        return self.deadlines.get(key, _GONE if self.was_emptied and key != NOT_SAMPLED else inf)

    def surely_has(self, key: int, now: float) -> bool:
        return self.deadlines.get(key, _GONE) > now and key not in self.presumed

    def keep(self, key: int, deadline: float, is_sure: bool = True) -> None:
        if key != NOT_SAMPLED:
            self.deadlines[key] = deadline
            (self.presumed.discard if is_sure else self.presumed.add)(key)


class Keyspace:
    """Adds each command's accesses to the batch, with the TTLs that the server gives their keys."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.has_lost_ttls = False  # by carrying them from keys outside the sample
        self.databases: defaultdict[int, _Database] = defaultdict(_Database)

    def flush_all(self) -> None:
        self.databases = defaultdict(lambda: _Database(was_emptied=True))

    def forget(self, table: int, was_emptied: bool) -> None:
        self.databases[table] = _Database(was_emptied)

    def run(self, command: Command, table: int, target_table: int) -> None:
        id_of, now = self.batch.keys.written, self.batch.time
        here, there = self.databases[table], self.databases[target_table]
        reads = [id_of(table, key) for key in command.reads]
        deletes = [id_of(table, key) for key in command.deletes]
        targets = [id_of(target_table, key) for key in command.targets]
        source = None if command.source is None else id_of(table, command.source)
        carried = inf if source is None else here.deadline(source)
        acts = carried > now and self._allows(command, there, targets)
        self.has_lost_ttls |= source == NOT_SAMPLED and command.ttl is Ttl.CARRY
        if command.ttl is Ttl.CLEAR and reads and all(here.deadline(key) <= now for key in reads):
            carried = _GONE  # an empty result is not stored

        for key in reads:
            self._look(here, key)
        for key in deletes if acts else ():
            here.keep(key, _GONE)
            self._add(key, DELETE)
        for key in targets:
            if not acts or (command.when is When.EACH_THAT_EXISTS and there.deadline(key) <= now):
                self._look(there, key)
            else:
                self._change(command, there, key, carried)

    def _allows(self, command: Command, database: _Database, targets: list[int]) -> bool:
        now = self.batch.time
        if command.ttl is Ttl.REFUSED:
            return False
        if command.when is When.NONE_EXISTS:
            return not any(database.surely_has(key, now) for key in targets)
        return command.when is not When.ALL_EXIST or all(
            database.deadline(key) > now for key in targets
        )

    def _change(self, command: Command, database: _Database, key: int, carried: float) -> None:
        now, old = self.batch.time, database.deadline(key)
        if command.ttl is Ttl.CARRY or carried == _GONE:
            new = carried
        else:
            new = command.ttl.deadline(old if old > now else inf, now)
        makes_key = command.when in (When.ALWAYS, When.NONE_EXISTS)
        is_same = new == old and key in database.deadlines
        database.keep(key, new, is_sure=makes_key or database.surely_has(key, now))
        ttl = SAME_TTL if is_same and new > now else 0 if new == inf else max(new - now, PAST_TTL)
        self._add(key, command.op, ttl)

    def _look(self, database: _Database, key: int) -> None:
        """An access that changes nothing, and so must not bring in a key that is not there."""
        self._add(key, READ)
        if database.deadline(key) <= self.batch.time:
            self._add(key, DELETE)

    def _add(self, key: int, op: int, ttl: float = SAME_TTL) -> None:
        self.batch.ttl = ttl
        self.batch.add(key, op, UNKNOWN_SIZE)
