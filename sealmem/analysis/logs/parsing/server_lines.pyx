"""What the compiled readers of servers' logs share: the loop over lines, and numbering the keys."""

from libc.math cimport isnan

from sealmem.analysis.logs import chunks

cdef double SAME_TTL = chunks.SAME_TTL


cdef class LineScanner:
    def __init__(self, Batch batch not None, columns, op_of, table_of):
        self.batch, self.ops, self.tables = batch, Vocabulary(op_of), Vocabulary(table_of)
        self.timestamps, self.checks_times = Timestamps(columns.clock), columns.checks_times

    def scan(self, bytes lines not None):
        cdef const uint8_t *at = lines
        cdef const uint8_t *end = at + len(lines)
        cdef const uint8_t *line_end
        others, self.waiting = [], 0
        while at < end:
            line_end = find(at, end, c"\n")
            self.line += 1
            if not self.add_line(at, line_end):
                others.append((self.line, (<char *>at)[:line_end - at]))
            at = line_end + 1
        self.add_waiting()
        return others

    cdef int add(self, int table, Field key, int op, int64_t size) except -1:
        self.keys[self.waiting] = Spelling(key.text, key.length, table, 0, 0)
        self.details[self.waiting] = Details(op, size, self.time)
        self.waiting += 1
        return self.add_waiting() if self.waiting == MOST_WAITING else 0

    cdef int add_waiting(self) except -1:
        cdef Batch batch = self.batch
        cdef Spelling *key
        cdef Details *details
        cdef int at, count = self.waiting
        self.waiting = 0
        batch.keys.fetch_ahead(self.keys, count)
        for at in range(count):
            key, details = self.keys + at, self.details + at
            batch.time, batch.ttl = details.time, SAME_TTL
            batch.add(batch.keys.spelled(key.table, key.text, key.length), details.op, details.size)
        return 0

    cdef bint add_line(self, const uint8_t *start, const uint8_t *end) except -1:
        raise NotImplementedError

    cdef bint read_time(self, Field time) except -1:
        self.time = self.timestamps.seconds(time)
        return not (self.checks_times and isnan(self.time))
