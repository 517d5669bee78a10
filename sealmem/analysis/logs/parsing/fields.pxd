cimport cython
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcmp

from sealmem.analysis.logs.numbering cimport Keys, parse_digits
from sealmem.memory cimport Ints


cdef struct Field:
    const uint8_t *text
    Py_ssize_t length


cdef inline bytes as_bytes(Field field):
    return (<char *>field.text)[:field.length]


cdef inline bint equals(Field field, bytes text) noexcept:
    return field.length == len(text) and memcmp(field.text, <char *>text, field.length) == 0


cdef inline bint parse_whole(Field field, uint64_t *value) noexcept:
    # A column that went through floating point has 512.0 for 512.
    if field.length > 2 and memcmp(field.text + field.length - 2, b".0", 2) == 0:
        field.length -= 2
    return parse_digits(field.text, field.length, value) and value[0] >> 40 == 0


cdef inline bint is_partial(Field status) noexcept:
    """A response with a range of the object, or with none of it."""
    cdef uint64_t code
    return parse_whole(status, &code) and (code == 206 or code == 304)


@cython.final
cdef class Vocabulary:
    cdef Keys words
    cdef Ints answers, counts
    cdef object ask

    cdef int look_up(self, Field word) except? -9


@cython.final
cdef class Timestamps:
    cdef object clock
    cdef bytes last
    cdef double last_seconds, unit

    cdef double seconds(self, Field time) except? -1
    cdef bint is_last(self, Field before, Field after) noexcept
