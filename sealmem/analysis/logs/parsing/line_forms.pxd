from libc.stdint cimport uint8_t

from sealmem.analysis.logs.parsing.fields cimport Field

cdef enum Role:
    REQUEST
    METHOD
    URL
    HOST
    STATUS
    SIZE
    OBJECT_SIZE
    TIME
    UNUSED


cdef class Form:
    # Fills in `fields` by role, for the roles whose bits are `wanted` and perhaps for others.
    cdef bint split(
        self, const uint8_t *at, const uint8_t *end, Field *fields, int wanted
    ) except -1
