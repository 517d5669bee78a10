"""Finds the fields of a web log's line, from a description of where they are."""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memchr, memcmp, memcpy, memset

from sealmem.analysis.logs.parsing.server_lines cimport closing_quote, find

from string import Formatter


cdef extern from "<ctype.h>":
    bint isalnum(int byte)

cdef enum Kind:
    WORD
    NUMBER
    DATE
    TEXT
    QUOTED
    BRACKETED

cdef enum:
    MOST_STEPS = 32
    DRIFT = 32  # how far a member may move from one JSON line to the next, and be found quickly
    LAST = 10  # a newline ends each template, and fits wherever no word goes on
    MOST_TRIES = 32  # places where one text may end; more would let a long line take minutes

cdef struct Step:
    int role, kind
    Field following

_ROLES = {
    "request": REQUEST, "method": METHOD, "url": URL, "host": HOST, "status": STATUS,
    "size": SIZE, "object_size": OBJECT_SIZE, "time": TIME,
}
_KINDS = {"number": NUMBER, "date": DATE, "text": TEXT}
_ENCLOSED = {'"': QUOTED, "]": BRACKETED}


cdef class Form:
    def fits(self, bytes line not None):
        cdef Field fields[UNUSED + 1]
        cdef const uint8_t *start = line
        return self.split(start, start + len(line), fields, 1 << URL)

    cdef bint split(
        self, const uint8_t *at, const uint8_t *end, Field *fields, int wanted
    ) except -1:
        raise NotImplementedError


cdef inline const uint8_t *after_spaces(const uint8_t *at, const uint8_t *end) noexcept:
    while at < end and (at[0] == c" " or at[0] == c"\t"):
        at += 1
    return at


cdef inline const uint8_t *after(Field text, const uint8_t *at, const uint8_t *end) noexcept:
    """Where the line goes on if `text` comes next, or NULL."""
    cdef Py_ssize_t index
    for index in range(text.length):
        if at < end and at[0] == text.text[index]:
            at = after_spaces(at + 1, end) if at[0] == c" " else at + 1
        elif text.text[index] != LAST or (at < end and isalnum(at[0])):
            return NULL
    return at


cdef inline const uint8_t *field_end(Step *step, const uint8_t *at, const uint8_t *end) noexcept:
    """A field that is not of its kind ends where it starts."""
    cdef const uint8_t *start = at
    if step.kind == QUOTED:
        return closing_quote(at, end)
    if step.kind == BRACKETED:
        at = find(at, end, c"]")
        return start if memchr(start, c"[", at - start) else at
    if step.kind == NUMBER:
        while at < end and (c"-" <= at[0] <= c"9" or at[0] == c"+"):
            at += 1
        return at
    if step.kind == DATE and (end - at < 19 or at[4] != c"-" or at[10] != c"T"):
        return start
    return word_end(at, end, step.following.text[0])


cdef inline const uint8_t *word_end(const uint8_t *at, const uint8_t *end, uint8_t stop) noexcept:
    """The next space or `stop`. Eight bytes at a time, since words are too short for memchr."""
    cdef uint64_t word, spaces, stops, found, ones = 0x0101010101010101ULL
    while end - at >= 8:
        memcpy(&word, at, 8)
        spaces, stops = word ^ ones * c" ", word ^ ones * stop
        found = ((spaces - ones) & ~spaces | (stops - ones) & ~stops) & ones << 7
        if found:
            break
        at += 8
    while at < end and at[0] != c" " and at[0] != stop:
        at += 1
    return at


@cython.final
cdef class Template(Form):
    cdef Step steps[MOST_STEPS]
    cdef int count
    cdef list texts  # the steps point into them

    def __init__(self, str template not None):
        cdef bytes text
        parts = list(Formatter().parse(template + "\n"))
        if parts[0][0] or len(parts) > MOST_STEPS or not all(part[0] for part in parts[1:]):
            raise ValueError(f"{template!r} must start with a field, and have text between fields")
        self.texts = [part[0].encode() for part in parts[1:]]
        for (_, name, kind, _), text in zip(parts, self.texts):
            role = _ROLES.get(name, UNUSED)
            usual = NUMBER if role in (STATUS, SIZE, OBJECT_SIZE) else WORD
            kind = _KINDS[kind] if kind else _ENCLOSED.get(chr(text[0]), usual)
            self.steps[self.count] = Step(role, kind, Field(text, len(text)))
            self.count += 1

    cdef bint split(
        self, const uint8_t *at, const uint8_t *end, Field *fields, int wanted
    ) except -1:
        memset(fields, 0, UNUSED * sizeof(Field))
        return self.split_from(0, after_spaces(at, end), end, fields)

    cdef bint split_from(
        self, int first, const uint8_t *at, const uint8_t *end, Field *fields
    ) noexcept:
        cdef const uint8_t *stop
        cdef Step *step
        cdef int index
        for index in range(first, self.count):
            step = self.steps + index
            if step.kind == TEXT:
                return self.split_text(index, at, end, fields)
            stop = field_end(step, at, end)
            if stop == at:
                return False
            fields[step.role] = Field(at, stop - at)
            at = after(step.following, stop, end)
            if at == NULL:
                return False
        return True

    cdef bint split_text(
        self, int index, const uint8_t *start, const uint8_t *end, Field *fields
    ) noexcept:
        """A text ends at the first place from which the rest of the line fits."""
        cdef Step *step = self.steps + index
        cdef int lead = step.following.length > 1 and step.following.text[0] == c" ", tries
        cdef const uint8_t *mark = start + lead  # spaces are too common to search for
        cdef const uint8_t *rest
        for tries in range(MOST_TRIES):
            mark = find(mark, end, step.following.text[lead])
            if mark == end:
                break
            rest = after(step.following, mark - lead, end)
            if rest != NULL and self.split_from(index + 1, rest, end, fields):
                fields[step.role] = Field(start, mark - lead - start)
                return True
            mark += 1
        return False


@cython.final
cdef class JsonMembers(Form):
    """Quotes within a JSON string are escaped, so a name in quotes can be searched for."""

    cdef list names  # by role
    cdef Py_ssize_t offsets[UNUSED + 1]  # where each was last, and so is likely to be near

    def __init__(self, **names):
        self.names = [[] for _ in range(<int>UNUSED)]
        for role, own in names.items():
            self.names[_ROLES[role]] = [f'"{name}"'.encode() for name in own]

    cdef bint split(
        self, const uint8_t *at, const uint8_t *end, Field *fields, int wanted
    ) except -1:
        cdef const uint8_t *near
        cdef const uint8_t *value
        cdef int role
        memset(fields, 0, UNUSED * sizeof(Field))
        while at < end and end[-1] in b" \t\x1a":
            end -= 1
        at = find(at, end, c"{")
        if at == end or end[-1] != c"}":
            return False
        for role in range(<int>UNUSED):
            if wanted >> role & 1:
                for name in <list>self.names[role]:
                    near = at + max(0, min(self.offsets[role] - DRIFT, end - at))
                    value = find_value(<bytes>name, near, end)
                    if value == NULL:
                        value = find_value(<bytes>name, at, end)
                    if value != NULL:
                        self.offsets[role] = value - at - len(<bytes>name)
                        if not take_value(value, end, fields + role):
                            return False
                        break
        return fields[<int>URL].length > 0


cdef const uint8_t *find_value(bytes name, const uint8_t *at, const uint8_t *end) noexcept:
    """Where the value of the member with this quoted name starts, or NULL."""
    cdef const uint8_t *sought = name
    cdef Py_ssize_t length = len(name)
    at = find(at + 1, end, sought[1])  # its first letter is rarer than its quote
    while end - at > length:
        if at[length - 2] == c'"' and memcmp(at - 1, sought, length) == 0:
            at = after_spaces(at - 1 + length, end)
            if at < end and at[0] == c":":
                return after_spaces(at + 1, end)
        at = find(at + 1, end, sought[1])
    return NULL


cdef bint take_value(const uint8_t *start, const uint8_t *end, Field *value) noexcept:
    """A string with its escapes left in, or a number. False if it is neither, nor null."""
    cdef const uint8_t *at = start
    if at < end and at[0] == c'"':
        at = closing_quote(start + 1, end)
        value[0] = Field(start + 1, at - start - 1)
        at += at < end
    elif end - at > 4 and memcmp(at, b"null", 4) == 0:
        at += 4
    else:
        while at < end and c"-" <= at[0] <= c"9":
            at += 1
        value[0] = Field(start, at - start)
    at = after_spaces(at, end)
    return at < end and at[0] in b",}"
