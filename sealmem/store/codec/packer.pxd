cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from sealmem.disk.record cimport Buffer
from sealmem.store.codec.unpacker cimport Unpacker


@cython.final
cdef class Packer:
    cdef Buffer out
    cdef bint allows_pickle

    cdef int pack(self, object value, int depth) except -1
    cdef int pack_int(self, object value, int depth) except -1
    cdef int pack_text(self, str value, int depth) except -1
    cdef int pack_items(self, object items, int tag, int depth) except -1
    cdef int pack_dict(self, dict value, int depth) except -1
    cdef int pack_rare(self, object value, int depth) except -1
    cdef int pack_length(self, int fixed, int fixed_lengths, int wide, Py_ssize_t length) except -1
    cdef int begin_row(self, Py_ssize_t columns) except -1
    cdef int copy(self, Unpacker source, Py_ssize_t count) except -1
    cdef int copy_rest(self, Unpacker source) except -1
    cdef int make_room(self, Py_ssize_t size) except -1
