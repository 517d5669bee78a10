cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from sealmem.disk.record cimport Buffer, Record


cdef object rare()


@cython.final
cdef class Unpacker:
    cdef const uint8_t *at
    cdef const uint8_t *end
    cdef bint allows_pickle
    cdef tuple fields
    cdef dict blank
    cdef int misfits
    cdef Buffer widened

    cdef object unpack(self, int depth)
    cdef object unpack_array(self, Py_ssize_t length, int depth)
    cdef object unpack_dict(self, Py_ssize_t length, int depth)
    cdef int note_misfit(self, dict items) except -1
    cdef object unpack_name(self, int depth)
    cdef tuple unpack_tuple(self, object kind, Py_ssize_t length, int depth)
    cdef tuple unpack_some(self, object kind, bytes places)
    cdef int skip(self, Py_ssize_t count) except -1
    cdef Py_ssize_t skip_head(self) except -1
    cdef int begin_row(self, Record record, Py_ssize_t columns, tuple defaults) except -1
    cdef int widen(self, Py_ssize_t missing, tuple defaults) except -1
    cdef object value_of(self, Record record)
    cdef int validate(self, Record record) except -1

    cdef inline void begin(self, Record record) noexcept:
        self.at, self.end = record.value + record.notes_size(), record.value + record.value_size
