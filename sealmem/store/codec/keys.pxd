cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from sealmem.disk.record cimport Buffer, Record


@cython.final
cdef class KeyCodec:
    cdef Buffer out
    cdef bint for_index, allows_pickle, needs_spelling, needs_pickle
    cdef Py_ssize_t start
    cdef const uint8_t *at
    cdef const uint8_t *end

    cdef int add(self, object key, int depth) except -1
    cdef int add_parts(self, object parts) except -1
    cdef inline int add_int(self, int64_t number) except -1
    cdef int add_escaped(self, uint8_t tag, const uint8_t *data, Py_ssize_t size) except -1
    cdef int add_rare(self, object key, int depth) except -1
    cdef object key_of(self, Record record)
    cdef object take(self, int depth)
    cdef bytes take_escaped(self)
    cdef bytes encoded(self)

    cdef inline int begin(self, int64_t space) except -1:
        self.needs_spelling = self.needs_pickle = False
        self.out.clear()
        self.out.add_varint(space)
        self.start = self.out.length
        return 0
