"""Splits delimited text into rows, and turns the ordinary rows into accesses."""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

from sealmem.analysis.logs.numbering cimport Batch, Keys, parse_digits
from sealmem.memory cimport Ints, Meter, Region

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

cdef enum:
    ENDS_FIELD = 1
    PADS = 2

cdef struct Field:
    const uint8_t *text
    Py_ssize_t length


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
            self.count += 1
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
    """Asks a Python function once for each distinct word, and remembers its answers."""

    cdef Keys words
    cdef Ints answers
    cdef object ask

    def __init__(self, ask):
        self.words, self.answers, self.ask = Keys(), Ints(Meter()), ask

    cdef inline int look_up(self, Field word) except -2:
        cdef int id = self.words.spelled(0, word.text, word.length)
        if id == self.answers.length():
            self.answers.push(self.ask((<char *>word.text)[:word.length]))
        return self.answers.get(id)


@cython.final
cdef class Scanner:
    cdef Splitter splitter
    cdef Batch batch
    cdef Vocabulary ops, tables
    cdef Region joined
    cdef bytes marker
    cdef Py_ssize_t width, key, op, table, subtable, size, extra_size
    cdef uint64_t block_size
    cdef readonly int64_t padded_rows

    def __init__(self, Splitter splitter not None, Batch batch not None, columns, bytes marker,
                 op_of, table_of):
        self.splitter, self.batch, self.marker = splitter, batch, marker
        self.ops, self.tables, self.joined = Vocabulary(op_of), Vocabulary(table_of), Region(Meter())
        self.width, self.block_size = len(columns.names), columns.block_size
        places = (columns.key, columns.op, columns.table, columns.subtable, columns.size,
                  columns.extra_size)
        if columns.key is None or any(not 0 <= (place or 0) < self.width for place in places):
            raise IndexError(f"{places} are not all among {self.width} columns")
        self.key, self.op, self.table, self.subtable, self.size, self.extra_size = [
            -1 if place is None else place for place in places
        ]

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

    cdef int add_row(self, bint stops_at_marker) except -1:
        cdef Field *fields = <Field *>self.splitter.fields.data
        cdef Py_ssize_t at
        cdef uint64_t size = 0, extra = 0, block
        cdef int op = 0, table = 0
        if self.splitter.count < self.width:
            return RAGGED
        for at in range(self.width, self.splitter.count):
            if fields[at].length:
                return RAGGED
        cdef Field key = fields[self.key]
        if key.length == 0 or (key.length == 1 and key.text[0] == 0x1A):
            return NO_KEY
        if stops_at_marker and key.length == len(self.marker):
            if memcmp(key.text, <char *>self.marker, key.length) == 0:
                return MARKER
        if self.op >= 0:
            op = self.ops.look_up(fields[self.op])
            if op < 0:
                return BAD_OP
        if self.size >= 0 and not parse_size(fields[self.size], &size):
            return BAD_SIZE
        if self.extra_size >= 0 and not parse_size(fields[self.extra_size], &extra):
            return BAD_SIZE
        if self.subtable >= 0:
            table = self.tables.look_up(self.join(fields[self.table], fields[self.subtable]))
        elif self.table >= 0:
            table = self.tables.look_up(fields[self.table])
        if self.block_size:
            if not parse_digits(key.text, key.length, &block):
                return BAD_BLOCK
            return ROW if self.batch.add_pages(table, block, self.block_size, size, op) else BAD_BLOCK
        self.padded_rows += self.splitter.trimmed
        self.batch.add(self.batch.keys.spelled(table, key.text, key.length), op, size + extra)
        return ROW

    cdef Field join(self, Field first, Field second) except *:
        self.joined.resize(first.length + 1 + second.length)
        memcpy(self.joined.data, first.text, first.length)
        self.joined.data[first.length] = c":"
        memcpy(self.joined.data + first.length + 1, second.text, second.length)
        return Field(self.joined.data, self.joined.size)


cdef inline bint parse_size(Field field, uint64_t *size) noexcept:
    # A column that went through floating point has 512.0 for 512.
    if field.length > 2 and memcmp(field.text + field.length - 2, b".0", 2) == 0:
        field.length -= 2
    return parse_digits(field.text, field.length, size) and size[0] >> 40 == 0
