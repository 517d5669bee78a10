"""Cuts a JSON document into the items of one array, so that only one at a time is in memory."""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from sealmem.memory cimport Meter, Region

cdef enum:
    MOST_LEVELS = 256
    LONGEST_STRING = 1 << 20
    LONGEST_ITEM = 1 << 26

DEEPEST = MOST_LEVELS
_TOO_DEEP = f"the JSON is nested more than {DEEPEST} levels deep"


class DamagedJson(ValueError):
    def __init__(self, cause, line=1):
        super().__init__(cause)
        self.line = line


def check_depth(bytes text not None):
    cdef int depth = 0
    cdef bint in_string = False, is_escaped = False
    cdef uint8_t byte
    for byte in text:
        if in_string:
            in_string, is_escaped = is_escaped or byte != c'"', byte == c"\\" and not is_escaped
        elif byte == c'"':
            in_string = True
        elif byte in b"[{":
            depth += 1
            if depth > MOST_LEVELS:
                raise DamagedJson(_TOO_DEEP)
        elif byte in b"]}":
            depth -= 1


@cython.final
cdef class ItemSplitter:
    cdef list path, names, items  # `names` lead to the current value, as far as `path` goes
    cdef Region kept  # the current item; outside the array, the last string
    cdef Py_ssize_t length, string_start
    cdef int64_t line, item_line
    cdef int depth
    cdef uint8_t closers[MOST_LEVELS]
    cdef bint in_array, in_string, is_escaped, is_too_long
    cdef readonly int arrays

    def __init__(self, *path):
        self.path, self.names = [b'"%s"' % name for name in path], [None] * len(path)
        self.kept, self.line = Region(Meter()), 1

    def feed(self, bytes block not None):
        cdef const uint8_t *at = block
        cdef const uint8_t *end = at + len(block)
        cdef uint8_t byte
        if self.length > LONGEST_ITEM:
            raise DamagedJson(f"the item is longer than {LONGEST_ITEM >> 20} MiB", self.item_line)
        self.kept.resize(max(self.kept.size, self.length + len(block) + 8))
        self.items = []
        while at < end:
            if self.in_string:
                at = self.pass_string(at, end)
                continue
            byte = at[0]
            at += 1
            if byte <= c" ":
                self.line += byte == c"\n"
                if byte == c"\n" and self.length and self.in_array:  # for the lines in messages
                    self.keep(byte)
                elif self.length and self.in_array and self.kept.data[self.length - 1] > c" ":
                    self.keep(c" ")
            elif self.in_array:
                self.take_inside(byte)
            else:
                self.take_outside(byte)
        return self.items

    def finish(self):
        if self.depth or self.in_string:
            raise DamagedJson("the JSON is cut off", self.line)

    cdef inline void keep(self, uint8_t byte) noexcept:
        self.kept.data[self.length] = byte
        self.length += 1

    cdef inline int take_inside(self, uint8_t byte) except -1:
        if self.depth == len(self.path) + 1 and byte in b",]":
            if self.length:
                self.items.append((self.item_line, (<char *>self.kept.data)[:self.length]))
            self.length, self.in_array = 0, byte == c","
        else:
            if not self.length:
                self.item_line = self.line
            self.keep(byte)
        return self.follow(byte)

    cdef int take_outside(self, uint8_t byte) except -1:
        if self.depth == 0 and byte != (c"{" if self.path else c"["):
            if byte in (0xEF, 0xBB, 0xBF):  # each joined file may bring a byte-order mark
                return 0
            raise DamagedJson(f"{chr(byte)!a} is not part of a JSON log", self.line)
        if byte == c'"':
            self.length = 0
            self.keep(byte)
        elif byte == c":" and self.depth <= len(self.path):
            self.names[self.depth - 1] = (<char *>self.kept.data)[:self.length]
        elif byte in b"[{" and self.depth < len(self.path):
            self.names[self.depth] = None
        elif byte == c"[" and self.depth == len(self.path) and self.names == self.path:
            self.length, self.in_array = 0, True
            self.arrays += 1
        return self.follow(byte)

    cdef inline int follow(self, uint8_t byte) except -1:
        """Keep track of strings and of nesting."""
        if byte == c'"':
            self.in_string, self.is_too_long, self.string_start = True, False, self.length - 1
        elif byte in b"[{":
            if self.depth == MOST_LEVELS:
                raise DamagedJson(_TOO_DEEP, self.line)
            self.closers[self.depth] = c"]" if byte == c"[" else c"}"
            self.depth += 1
        elif byte in b"]}":
            self.depth -= 1
            if byte != self.closers[self.depth]:
                raise DamagedJson(f"the JSON is damaged: {chr(byte)!r} closes nothing", self.line)
        return 0

    cdef const uint8_t *pass_string(self, const uint8_t *start, const uint8_t *end) except NULL:
        cdef const uint8_t *at = start + self.is_escaped
        while at < end and at[0] != c'"':
            if at[0] == c"\n":
                raise DamagedJson("the JSON is damaged: a string is not closed", self.line)
            at += 2 if at[0] == c"\\" else 1
        self.in_string, self.is_escaped = at >= end, at > end
        at = end if self.in_string else at + 1
        self.is_too_long |= self.length - self.string_start + (at - start) > LONGEST_STRING
        if self.is_too_long:
            memcpy(self.kept.data + self.string_start, b"null", 4)
            self.length = self.string_start + 4
        else:
            memcpy(self.kept.data + self.length, start, at - start)
            self.length += at - start
        return at
