cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Floats, Ints

cdef int WRITE, DELETE
cdef double ABSENT, NEVER


@cython.final
cdef class Expiry:
    cdef Floats deadlines, lifetimes, alarms
    cdef Ints codes, rows
    cdef list queue
    cdef double next_alarm
    cdef bint reads_set_ttls

    @cython.locals(row=Py_ssize_t, code=int64_t, now=double)
    cpdef add_deletes(self, chunk, Py_ssize_t keys, bint reads_set_ttls)
    @cython.locals(key=int64_t, alarm=double)
    cdef int expire(self, double now, Py_ssize_t row) except -1
    cdef int touch(self, int64_t key, int op, double now, double ttl) except -1
    cdef int watch(self, int64_t key) except -1
