"""Turns the lines of Redis's MONITOR into accesses."""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memchr

from sealmem.analysis.logs.parsing.fields cimport Field, as_bytes
from sealmem.analysis.logs.parsing.server_lines cimport LineScanner, closing_quote, find, take_word

import re

from sealmem.analysis.logs import chunks

cdef int READ = chunks.READ, UNKNOWN_SIZE = chunks.UNKNOWN_SIZE

_ESCAPE = re.compile(rb"\\(?:x([0-9a-fA-F]{2})|(.))")
_CONTROLS = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"a": b"\a", b"b": b"\b"}

cpdef enum Shape:
    EVERY_ARGUMENT = 4
    EVERY_OTHER_ARGUMENT = 8
    TTL_FOLLOWS_VALUE = 16
    MAY_SET_TTL = 32
    IRREGULAR = 64


cdef inline const uint8_t *after_bracket(const uint8_t *start, const uint8_t *end) noexcept:
    """The first quote that follows a closing bracket and a space, or `end`."""
    cdef const uint8_t *at = find(start + 2, end, c'"')
    while at < end and (at[-1] != c" " or at[-2] != c"]"):
        at = find(at + 1, end, c'"')
    return at


cdef inline bint take_quoted(const uint8_t **place, const uint8_t *end, Field *field) noexcept:
    """Read "text" with its escapes left in, and move past the space that follows."""
    if place[0] >= end or place[0][0] != c'"':
        return False
    cdef const uint8_t *start = place[0] + 1
    cdef const uint8_t *at = closing_quote(start, end)
    if at == end:
        return False
    field[0] = Field(start, at - start)
    place[0] = at + 2 if at + 1 < end else end
    return True


@cython.final
cdef class RedisScanner(LineScanner):
    cdef public object add_command, has_found_ttls
    cdef public bint follows_writes, seeks_ttls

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
        if self.needs_arguments(shape, at, end):
            self.add_waiting()
            self.batch.time = self.time
            is_understood = self.add_command(table, as_bytes(command), arguments(at, end))
            self.seeks_ttls = self.seeks_ttls and not self.has_found_ttls()
            return is_understood
        cdef Py_ssize_t count = 0
        while take_quoted(&at, end, &key):
            if count % 2 == 0 or not shape & EVERY_OTHER_ARGUMENT:
                self.add_key(table, key, shape & 3)
            count += 1
            if not shape & (EVERY_ARGUMENT | EVERY_OTHER_ARGUMENT):
                break
        return count > 0

    cdef inline bint needs_arguments(
        self, int shape, const uint8_t *at, const uint8_t *end
    ) noexcept:
        if shape & IRREGULAR or (self.follows_writes and shape & 3 != READ):
            return True
        if not self.seeks_ttls or not shape & MAY_SET_TTL:
            return False
        return not (shape & TTL_FOLLOWS_VALUE and holds_two(at, end))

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
