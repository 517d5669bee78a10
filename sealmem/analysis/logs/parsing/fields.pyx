"""Splits delimited text into rows, and turns the ordinary rows into accesses."""

cimport cython
from libc.math cimport isnan
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

from sealmem.analysis.logs.numbering cimport Batch
from sealmem.memory cimport Ints, Meter, Region

from sealmem.analysis.logs import chunks
from sealmem.analysis.logs.parsing import operations

MOST_FIELDS = 10_000
KEEPS_TTL = 4

cdef int IGNORE = operations.IGNORE, WRITE = chunks.WRITE, UNKNOWN_SIZE = chunks.UNKNOWN_SIZE
cdef int keeps_ttl = KEEPS_TTL
cdef double SAME_TTL = chunks.SAME_TTL
cdef Py_ssize_t most_fields = MOST_FIELDS

cpdef enum Stop:
    ROW
    HUNGRY
    FULL
    OPEN_QUOTE
    STRAY_QUOTE
    RAGGED
    MARKER
    NO_KEY
    BAD_OP
    BAD_SIZE
    BAD_BLOCK
    BAD_TIME
    BAD_TTL
    BAD_COUNT

cdef enum:
    ENDS_FIELD = 1
    PADS = 2


@cython.no_gc
cdef class Splitter:
    cdef bytes data
    cdef Py_ssize_t at, count
    cdef bint finished, quoting, trimmed
    cdef int delimiter
    cdef uint8_t classes[256]
    cdef Region fields, unquoted
    cdef int64_t next_line
    cdef readonly int64_t line

    def __init__(self, bytes delimiter not None, bint trims=True):
        meter = Meter()
        self.fields, self.unquoted = Region(meter), Region(meter)
        self.data, self.next_line = b"", 1
        self.quoting = bool(delimiter)
        self.delimiter = delimiter[0] if delimiter else -1
        for byte in b"\r\n" + delimiter:
            self.classes[byte] = ENDS_FIELD
        if delimiter == b" ":
            self.classes[c" "] = self.classes[c"\t"] = ENDS_FIELD | PADS
        elif trims:
            for byte in b" \t".replace(delimiter, b""):
                self.classes[byte] = PADS

    def feed(self, bytes block not None):
        self.data, self.at, self.count = self.data[self.at:] + block, 0, 0
        self.finished = not block
        self.unquoted.resize(len(self.data) + 1)

    def waiting(self):
        return len(self.data) - self.at

    def advance(self):
        return self.split()

    def cells(self):
        cdef Field *fields = <Field *>self.fields.data
        return [(<char *>fields[at].text)[:fields[at].length] for at in range(self.count)]

    cdef int split(self) except -1:
        """Find the next row's fields. Bytes objects end in a NUL, so `end[0]` can be read."""
        cdef const uint8_t *start = self.data
        cdef const uint8_t *end = start + len(self.data)
        cdef const uint8_t *at = start + self.at
        cdef const uint8_t *before
        cdef const uint8_t *classes = self.classes
        cdef uint8_t *copy = self.unquoted.data
        cdef Field field
        cdef int64_t lines = 1
        cdef int stop = ROW
        cdef bint padded
        self.count, self.line, self.trimmed = 0, self.next_line, False
        if at == end:
            return HUNGRY
        if at[0] == 0xEF and end - at >= 3 and at[1] == 0xBB and at[2] == 0xBF:
            at += 3  # joined files each bring a byte-order mark
        while True:
            before = at
            while classes[at[0]] & PADS:
                at += 1
            if at[0] == c'"' and self.quoting:
                field.text = copy
                at += 1
                while at < end and (at[0] != c'"' or at[1] == c'"'):
                    lines += at[0] == c"\n" or (at[0] == c"\r" and at[1] != c"\n")
                    copy[0] = at[0]
                    copy += 1
                    at += 1 + (at[0] == c'"')
                field.length = copy - field.text
                if at == end:
                    stop = OPEN_QUOTE
                else:
                    at += 1
                while at < end and not classes[at[0]] & ENDS_FIELD:
                    if not classes[at[0]] & PADS:
                        stop = STRAY_QUOTE
                    at += 1
            else:
                field.text = at
                padded = at != before
                while at < end and not classes[at[0]] & ENDS_FIELD:
                    at += 1
                field.length = at - field.text
                while field.length and classes[field.text[field.length - 1]] & PADS:
                    field.length -= 1
                    padded = True
                self.trimmed |= padded
            if (self.count + 1) * <Py_ssize_t>sizeof(Field) > self.fields.size:
                self.fields.resize((2 * self.count + 16) * sizeof(Field))
            (<Field *>self.fields.data)[self.count] = field
            self.count += self.count <= most_fields
            if at == end or at[0] == c"\n" or at[0] == c"\r":
                break
            at += 1
        if not self.finished and (at == end or (at[0] == c"\r" and at + 1 == end)):
            return HUNGRY
        if at < end:
            at += 1 + (at[0] == c"\r" and at[1] == c"\n")
        self.at = at - start
        self.next_line += lines
        return stop


@cython.final
cdef class Vocabulary:
    def __init__(self, ask):
        meter = Meter()
        self.words, self.answers, self.counts, self.ask = Keys(), Ints(meter), Ints(meter), ask

    def tally(self):
        return [
            (self.words.text(id), self.answers.get(id), self.counts.get(id))
            for id in range(self.answers.length())
        ]

    cdef int look_up(self, Field word) except? -9:
        cdef int id = self.words.spelled(0, word.text, word.length)
        if id == self.answers.length():
            self.answers.push(self.ask(as_bytes(word)))
            self.counts.push(0)
        self.counts.set(id, self.counts.get(id) + 1)
        return self.answers.get(id)


@cython.final
cdef class Timestamps:
    """Spares a Clock the plain numbers, and a text within the same second as the last."""

    def __init__(self, clock):
        self.clock, self.last = clock, None

    cdef double seconds(self, Field time) except? -1:
        cdef double number
        if self.unit and parse_number(time, &number):
            return number * self.unit
        cdef Field fraction = fraction_of_second(time)
        cdef Field before = Field(time.text, fraction.text - time.text)
        cdef Field after = Field(fraction.text + fraction.length, 0)
        after.length = time.length - before.length - fraction.length
        if self.last is None or not self.is_last(before, after):
            self.last = as_bytes(before) + as_bytes(after)
            self.last_seconds = self.clock.seconds(self.last.decode(errors="replace"))
            self.unit = self.clock.unit
        cdef uint64_t digits
        if fraction.length and parse_digits(fraction.text + 1, fraction.length - 1, &digits):
            return self.last_seconds + digits / 10.0**(fraction.length - 1)
        return self.last_seconds

    cdef bint is_last(self, Field before, Field after) noexcept:
        cdef const char *last = self.last
        return (
            before.length + after.length == len(self.last)
            and memcmp(last, before.text, before.length) == 0
            and memcmp(last + before.length, after.text, after.length) == 0
        )


cdef inline Field fraction_of_second(Field time) noexcept:
    """The point and the digits after a time's seconds; else an empty field at its end."""
    cdef Py_ssize_t point, end
    for point in range(6, time.length - 1):
        if time.text[point] == c"." and time.text[point - 3] == time.text[point - 6] == c":":
            end = point + 1
            while end < min(time.length, point + 19) and c"0" <= time.text[end] <= c"9":
                end += 1
            if end > point + 1:
                return Field(time.text + point, end - point)
    return Field(time.text + time.length, 0)


def is_partial_status(status):
    cdef bytes text = str(status).encode(errors="replace")
    return is_partial(Field(text, len(text)))


@cython.final
cdef class Scanner:
    cdef Splitter splitter
    cdef Batch batch
    cdef readonly Vocabulary ops
    cdef Vocabulary tables
    cdef Timestamps timestamps
    cdef Region joined
    cdef bytes marker
    cdef Py_ssize_t width, least_width
    cdef Py_ssize_t key, op, table, subtable, size, extra_size, status, date, time, ttl, count
    cdef uint64_t block_size
    cdef bint is_ragged, checks_sizes, checks_times
    cdef readonly int64_t padded_rows, longer_rows, rows_of_none

    def __init__(self, Splitter splitter not None, Batch batch not None, columns, bytes marker,
                 op_of, table_of):
        self.splitter, self.batch, self.marker = splitter, batch, marker
        self.ops, self.tables, self.joined = Vocabulary(op_of), Vocabulary(table_of), Region(Meter())
        self.timestamps = Timestamps(columns.clock)
        self.width, self.block_size = len(columns.names), columns.block_size
        self.is_ragged = columns.least_width is not None
        self.least_width = columns.least_width or self.width
        self.checks_sizes, self.checks_times = columns.checks_sizes, columns.checks_times
        places = (columns.key, columns.op, columns.table, columns.subtable, columns.size,
                  columns.extra_size, columns.status, columns.date, columns.time, columns.ttl,
                  columns.count)
        if columns.key is None or any(not 0 <= (place or 0) < self.width for place in places):
            raise IndexError(f"{places} are not all among {self.width} columns")
        (self.key, self.op, self.table, self.subtable, self.size, self.extra_size, self.status,
         self.date, self.time, self.ttl, self.count) = [-1 if at is None else at for at in places]

    def scan(self):
        cdef int stop = ROW
        while stop == ROW:
            if self.batch.is_full():
                return FULL
            stop = self.splitter.split()
            if stop == ROW:
                stop = self.add_row(True)
        return stop

    def add_marked_row(self):
        return self.add_row(False)

    cdef inline Field field(self, Py_ssize_t place) noexcept:
        """Empty past the end of a short row."""
        if place < self.splitter.count:
            return (<Field *>self.splitter.fields.data)[place]
        return Field(<const uint8_t *>b"", 0)

    cdef int add_row(self, bint stops_at_marker) except -1:
        cdef Py_ssize_t at, start = self.batch.count
        cdef uint64_t block, count = 1
        cdef int64_t size = 0
        cdef int op = 0, table = 0
        if self.splitter.count < self.least_width:
            return RAGGED
        for at in range(self.width, self.splitter.count):
            if self.field(at).length:
                if not self.is_ragged:
                    return RAGGED
                self.longer_rows += 1
                break
        cdef Field key = self.field(self.key)
        if stops_at_marker and key.length and equals(key, self.marker):
            return MARKER
        if self.op >= 0:
            op = self.ops.look_up(self.field(self.op))
            if op == IGNORE:
                return ROW
        if key.length == 0 or (key.length == 1 and key.text[0] == 0x1A):
            return NO_KEY
        if op < 0:
            return BAD_OP
        cdef bint is_in_place = op & keeps_ttl
        op &= ~keeps_ttl
        if self.size >= 0 and not self.read_size(&size, op):
            return BAD_SIZE
        if self.time >= 0 and not self.read_time():
            return BAD_TIME
        if self.ttl >= 0 and not parse_ttl(self.field(self.ttl), &self.batch.ttl):
            return BAD_TTL
        if is_in_place and self.batch.ttl == 0:
            self.batch.ttl = SAME_TTL
        if self.count >= 0 and not parse_whole(self.field(self.count), &count):
            return BAD_COUNT
        if self.subtable >= 0:
            table = self.tables.look_up(self.join(self.table, c":", self.subtable))
        elif self.table >= 0:
            table = self.tables.look_up(self.field(self.table))
        if count == 0:
            self.rows_of_none += 1
            return ROW
        if not self.block_size:
            self.padded_rows += self.splitter.trimmed
            self.batch.add(self.batch.keys.spelled(table, key.text, key.length), op, size)
        elif not parse_digits(key.text, key.length, &block):
            return BAD_BLOCK
        elif not self.batch.add_pages(table, block, self.block_size, size, op):
            return BAD_BLOCK
        return ROW if count == 1 or self.batch.repeat(start, count) else BAD_COUNT

    cdef bint read_size(self, int64_t *total, int op) noexcept:
        cdef uint64_t size, extra = 0
        cdef Field field = self.field(self.size)
        if parse_whole(field, &size):
            if self.extra_size < 0 or parse_whole(self.field(self.extra_size), &extra):
                total[0] = size + extra
                if self.hides_size(op, extra if self.extra_size >= 0 else size):
                    total[0] = UNKNOWN_SIZE
                return True
        total[0] = UNKNOWN_SIZE
        return not self.block_size and (is_blank(field) or not self.checks_sizes)

    cdef inline bint hides_size(self, int op, uint64_t value_size) noexcept:
        """A miss returns nothing, and a range only a part."""
        if value_size == 0 and op != WRITE and self.op >= 0 and not self.block_size:
            return True
        return self.status >= 0 and is_partial(self.field(self.status))

    cdef bint read_time(self) except -1:
        if self.date >= 0:
            self.batch.time = self.timestamps.seconds(self.join(self.date, c" ", self.time))
        else:
            self.batch.time = self.timestamps.seconds(self.field(self.time))
        return not (self.checks_times and isnan(self.batch.time))

    cdef Field join(self, Py_ssize_t place, char between, Py_ssize_t other_place) except *:
        cdef Field first = self.field(place), second = self.field(other_place)
        self.joined.resize(first.length + 1 + second.length)
        memcpy(self.joined.data, first.text, first.length)
        self.joined.data[first.length] = between
        memcpy(self.joined.data + first.length + 1, second.text, second.length)
        return Field(self.joined.data, self.joined.size)


cdef inline bint is_blank(Field field) noexcept:
    return field.length == 0 or (field.length == 1 and field.text[0] == c"-")


cdef inline bint parse_number(Field field, double *number) noexcept:
    """Digits, with a decimal point or without."""
    cdef Py_ssize_t point = 0, decimals
    cdef uint64_t whole, fraction = 0
    while point < field.length and field.text[point] != c".":
        point += 1
    decimals = max(field.length - point - 1, 0)
    if decimals and not parse_digits(field.text + point + 1, decimals, &fraction):
        return False
    if not parse_digits(field.text, point, &whole):
        return False
    number[0] = whole + (fraction / 10.0**decimals if fraction else 0)
    return True


cdef inline bint parse_ttl(Field field, double *ttl) noexcept:
    ttl[0] = 0
    return is_blank(field) or parse_number(field, ttl) or equals(field, b"-1")
