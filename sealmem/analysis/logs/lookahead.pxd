cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Ints

cdef int DELETE
cdef int64_t NEVER


@cython.final
cdef class Lookahead:
    cdef Ints upcoming, times

    @cython.locals(index=Py_ssize_t, key=int64_t, op=int)
    cpdef next_uses(self, chunk, int64_t start)
