"""Turns the lines of a web server's log, and of Redis's MONITOR, into accesses."""

cimport cython
from libc.math cimport isnan
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcmp

from sealmem.analysis.logs.numbering cimport Batch, Spelling
from sealmem.analysis.logs.parsing.fields cimport (
    Field, Timestamps, Vocabulary, as_bytes, equals, parse_whole
)

import re

from sealmem.analysis.logs import chunks

cdef int UNKNOWN_SIZE = chunks.UNKNOWN_SIZE
cdef double SAME_TTL = chunks.SAME_TTL

_ESCAPE = re.compile(rb"\\(?:x([0-9a-fA-F]{2})|(.))")
_CONTROLS = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"a": b"\a", b"b": b"\b"}

cpdef enum Shape:
    EVERY_ARGUMENT = 4
    EVERY_OTHER_ARGUMENT = 8
    CLEARS_TTL = 16
    MAY_SET_TTL = 32
    IRREGULAR = 64

cdef enum:
    LONGEST_METHOD = 20
    MOST_WAITING = 32

cdef struct Details:
    int op
    int64_t size
    double time, ttl


cdef inline const uint8_t *find(const uint8_t *at, const uint8_t *end, char byte) noexcept:
    """Where the byte next is, or `end`."""
    cdef const uint8_t *found = <const uint8_t *>memchr(at, byte, end - at) if at < end else NULL
    return found if found else end


cdef inline const uint8_t *after_bracket(const uint8_t *start, const uint8_t *end) noexcept:
    """The first quote that follows a closing bracket and a space, or `end`."""
    cdef const uint8_t *at = find(start + 2, end, c'"')
    while at < end and (at[-1] != c" " or at[-2] != c"]"):
        at = find(at + 1, end, c'"')
    return at


cdef inline bint take_quoted(const uint8_t **place, const uint8_t *end, Field *field) noexcept:
    """Read "text" with its escapes left in, and move past the space that follows."""
    cdef const uint8_t *start = place[0] + 1
    cdef const uint8_t *at
    cdef Py_ssize_t slashes
    if place[0] >= end or place[0][0] != c'"':
        return False
    at = find(start, end, c'"')
    while at < end:
        slashes = 0
        while at[-1 - slashes] == c"\\":
            slashes += 1
        if slashes % 2 == 0:
            field[0] = Field(start, at - start)
            place[0] = at + 2 if at + 1 < end else end
            return True
        at = find(at + 1, end, c'"')
    return False


cdef inline Field take_word(const uint8_t **place, const uint8_t *end) noexcept:
    cdef const uint8_t *start = place[0]
    cdef const uint8_t *at = start
    while at < end and at[0] != c" ":
        at += 1
    place[0] = at + (at < end)
    return Field(start, at - start)


cdef class LineScanner:
    cdef Batch batch
    cdef readonly Vocabulary ops
    cdef Vocabulary tables
    cdef Timestamps timestamps
    cdef bint checks_times
    cdef int64_t line
    cdef double time, ttl
    # Accesses whose keys are not numbered yet. They point into the lines that are being scanned.
    cdef Spelling keys[MOST_WAITING]
    cdef Details details[MOST_WAITING]
    cdef int waiting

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
        self.details[self.waiting] = Details(op, size, self.time, self.ttl)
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
            batch.time, batch.ttl = details.time, details.ttl
            batch.add(batch.keys.spelled(key.table, key.text, key.length), details.op, details.size)
        return 0

    cdef bint add_line(self, const uint8_t *start, const uint8_t *end) except -1:
        raise NotImplementedError

    cdef bint read_time(self, Field time) except -1:
        self.time = self.timestamps.seconds(time)
        return not (self.checks_times and isnan(self.time))


@cython.final
cdef class HttpScanner(LineScanner):
    cdef public bint has_hosts

    cdef bint add_line(self, const uint8_t *start, const uint8_t *end) except -1:
        cdef const uint8_t *quote = after_bracket(start, end)
        cdef const uint8_t *at = quote
        cdef const uint8_t *inside
        cdef Field request, method, url, status
        cdef uint64_t given
        cdef int64_t size = UNKNOWN_SIZE
        if not take_quoted(&at, end, &request):
            return False
        inside = request.text
        method = take_word(&inside, request.text + request.length)
        url = without_protocol(Field(inside, request.text + request.length - inside))
        if not url.length or not is_method(method):
            return False
        if self.batch.keeps_times:
            inside = quote - 2
            while inside > start and inside[-1] != c"[":
                inside -= 1
            if not self.read_time(Field(inside, quote - 2 - inside)):
                return False
        cdef int op = self.ops.look_up(method), table = 0
        if op < 0:
            return True
        if self.batch.keeps_sizes:
            status = take_word(&at, end)
            # A response without a body says nothing of the object's size.
            if not equals(status, b"304") and not equals(method, b"HEAD"):
                if parse_whole(take_word(&at, end), &given):
                    size = given
        if self.has_hosts:
            table = self.tables.look_up(Field(start, find(start, quote, c":") - start))
        self.add(table, url, op, size)
        return True


cdef inline bint is_method(Field word) noexcept:
    cdef Py_ssize_t at
    for at in range(word.length):
        if not c"a" <= word.text[at] | 32 <= c"z" and word.text[at] not in b"-_":
            return False
    return 0 < word.length <= LONGEST_METHOD


cdef inline Field without_protocol(Field url) noexcept:
    cdef Py_ssize_t space
    for space in range(url.length - 7, max(url.length - 10, -1), -1):
        if memcmp(url.text + space, b" HTTP/", 6) == 0:
            return Field(url.text, space)
    return url


@cython.final
cdef class RedisScanner(LineScanner):
    cdef public object add_irregular
    cdef public bint follows_ttls

    cdef bint add_line(self, const uint8_t *start, const uint8_t *end) except -1:
        cdef const uint8_t *at = after_bracket(start, end)
        cdef const uint8_t *client = find(start, at, c"[")
        cdef Field command, key
        if client == at or not take_quoted(&at, end, &command):
            return False
        start += start[0] == c"+"  # as the protocol has it, without redis-cli
        if self.batch.keeps_times and not self.read_time(take_word(&start, client)):
            return False
        cdef int shape = self.ops.look_up(command)
        if shape < 0:
            return True
        client += 1
        cdef int table = self.tables.look_up(take_word(&client, end))
        if shape & IRREGULAR or (shape & MAY_SET_TTL and self.follows_ttls):
            if not (shape & CLEARS_TTL and holds_two(at, end)):
                self.add_waiting()
                self.batch.time = self.time
                return self.add_irregular(table, as_bytes(command), arguments(at, end))
        self.ttl = 0 if shape & CLEARS_TTL else SAME_TTL
        cdef Py_ssize_t count = 0
        while take_quoted(&at, end, &key):
            if count % 2 == 0 or not shape & EVERY_OTHER_ARGUMENT:
                self.add_key(table, key, shape & 3)
            count += 1
            if not shape & (EVERY_ARGUMENT | EVERY_OTHER_ARGUMENT):
                break
        return count > 0

    cdef int add_key(self, int table, Field key, int op) except -1:
        if memchr(key.text, c"\\", key.length) == NULL:
            return self.add(table, key, op, UNKNOWN_SIZE)
        cdef bytes text = unescaped(key)
        self.add(table, Field(text, len(text)), op, UNKNOWN_SIZE)
        return self.add_waiting()  # before `text` goes


cdef bint holds_two(const uint8_t *at, const uint8_t *end) noexcept:
    cdef Field field
    return take_quoted(&at, end, &field) and take_quoted(&at, end, &field) and at == end


cdef list arguments(const uint8_t *at, const uint8_t *end):
    cdef Field field
    found = []
    while take_quoted(&at, end, &field):
        found.append(unescaped(field))
    return found


cdef bytes unescaped(Field field):
    if memchr(field.text, c"\\", field.length) == NULL:
        return as_bytes(field)
    return _ESCAPE.sub(_escaped_byte, as_bytes(field))


def _escaped_byte(escape):
    return bytes([int(escape[1], 16)]) if escape[1] else _CONTROLS.get(escape[2], escape[2])
