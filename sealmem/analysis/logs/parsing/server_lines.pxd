from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr

from sealmem.analysis.logs.numbering cimport Batch, Spelling
from sealmem.analysis.logs.parsing.fields cimport Field, Timestamps, Vocabulary

cdef enum:
    MOST_WAITING = 32

cdef struct Details:
    int op
    int64_t size
    double time


cdef inline const uint8_t *find(const uint8_t *at, const uint8_t *end, char byte) noexcept:
    """Where the byte next is, or `end`."""
    cdef const uint8_t *found = <const uint8_t *>memchr(at, byte, end - at) if at < end else NULL
    return found if found else end


cdef inline const uint8_t *closing_quote(const uint8_t *start, const uint8_t *end) noexcept:
    """For text that follows a quote: the next quote that is not escaped, or `end`."""
    cdef const uint8_t *at = find(start, end, c'"')
    cdef Py_ssize_t slashes
    while at < end:
        slashes = 0
        while at[-1 - slashes] == c"\\":
            slashes += 1
        if slashes % 2 == 0:
            break
        at = find(at + 1, end, c'"')
    return at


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
    cdef double time
    # Accesses whose keys are not numbered yet. They point into the lines that are being scanned.
    cdef Spelling keys[MOST_WAITING]
    cdef Details details[MOST_WAITING]
    cdef int waiting

    cdef int add(self, int table, Field key, int op, int64_t size) except -1
    cdef int add_waiting(self) except -1
    cdef bint add_line(self, const uint8_t *start, const uint8_t *end) except -1
    cdef bint read_time(self, Field time) except -1
