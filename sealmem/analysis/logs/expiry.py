"""Ends each key's life by its TTL, as a delete among the accesses.

A key's TTL starts when it is written, or when it is read while absent. That is the same in a cache
of any capacity, so the log is changed once and every policy then sees plain deletes.
"""

from heapq import heappop, heappush

import numpy as np

from sealmem.analysis.logs import chunks
from sealmem.analysis.logs.numbering import load, to_array
from sealmem.memory import Floats, Ints, Meter

WRITE, DELETE = chunks.WRITE, chunks.DELETE
ABSENT, NEVER = 0.0, float("inf")


class Expiry:
    """`queue` holds a key's earliest alarm, not each of its deadlines, so it follows the keys."""

    def __init__(self) -> None:
        meter = Meter()
        self.deadlines, self.lifetimes, self.alarms = Floats(meter), Floats(meter), Floats(meter)
        self.codes, self.rows = Ints(meter), Ints(meter)
        self.queue: list[tuple[float, int]] = []
        self.next_alarm = NEVER

    def add_deletes(self, chunk: chunks.Chunk, keys: int, reads_set_ttls: bool) -> chunks.Chunk:
        """The chunk with a delete before the first access at or past each deadline."""
        if chunk.times is None or chunk.ttls is None:
            raise ValueError("the chunk has no times or no TTLs")
        self.reads_set_ttls = reads_set_ttls
        self.deadlines.set_length(keys)
        self.lifetimes.set_length(keys)
        self.alarms.set_length(keys)
        load(self.codes, chunk.codes[:0])
        load(self.rows, chunk.codes[:0])
        codes, times, ttls = chunk.codes.tolist(), chunk.times.tolist(), chunk.ttls.tolist()
        for row in range(len(codes)):
            code, now = codes[row], times[row]
            while self.next_alarm <= now:
                self.expire(now, row)
            self.touch(code >> 2, code & 3, now, ttls[row])
            self.codes.push(code)
            self.rows.push(row)
        merged = to_array(self.codes, np.int64).astype(np.uint32)
        rows = chunk.select(to_array(self.rows, np.int64))
        if rows.sizes is not None:
            rows.sizes[merged & 3 == DELETE] = chunks.UNKNOWN_SIZE
        return rows._replace(codes=merged)

    def expire(self, now: float, row: int) -> int:
        alarm, key = heappop(self.queue)
        self.next_alarm = self.queue[0][0] if self.queue else NEVER
        if alarm != self.alarms.get(key):
            return 0
        self.alarms.set(key, ABSENT)
        if self.deadlines.get(key) != ABSENT and self.deadlines.get(key) <= now:
            self.deadlines.set(key, ABSENT)
            self.codes.push(key << 2 | DELETE)
            self.rows.push(row)
        return self.watch(key)

    def touch(self, key: int, op: int, now: float, ttl: float) -> int:
        if op == DELETE:
            self.deadlines.set(key, ABSENT)
            return 0
        is_set = (op == WRITE or self.reads_set_ttls) and ttl >= 0
        if not is_set and self.deadlines.get(key) != ABSENT:
            return 0
        # An access that fills the cache, and names no TTL, gets the one that the key last had.
        if is_set or ttl > 0:
            self.lifetimes.set(key, ttl)
        ttl = self.lifetimes.get(key)
        self.deadlines.set(key, now + ttl if ttl > 0 else NEVER)
        return self.watch(key)

    def watch(self, key: int) -> int:
        deadline, alarm = self.deadlines.get(key), self.alarms.get(key)
        if deadline not in (ABSENT, NEVER) and (alarm == ABSENT or deadline < alarm):
            self.alarms.set(key, deadline)
            heappush(self.queue, (deadline, key))
            self.next_alarm = min(self.next_alarm, deadline)
        return 0
