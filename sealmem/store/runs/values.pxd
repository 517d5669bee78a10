cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.frame cimport Frame
from sealmem.disk.part cimport Part, Volume
from sealmem.disk.record cimport Buffer, Record, Reference
from sealmem.store.codec.unpacker cimport Unpacker


@cython.final
cdef class LargeValues:
    cdef public Volume volume
    cdef public Part current
    cdef readonly Py_ssize_t smallest
    cdef public int64_t file_size, written, abandoned
    cdef public bint may_write
    cdef Unpacker unpacker
    cdef Record light
    cdef Buffer light_value
    cdef Frame frame

    cdef Record lighten(self, Record record)
    cdef Record relocate(self, Record record)
    cdef int load(self, Record record, Record whole, Buffer into) except -1
    cpdef int verify(self, Record record) except -1
    cdef int count_in(self, Record record, dict sizes) except -1
    cdef int64_t part_of(self, Record record) noexcept
    cdef Part source_of(self, Record record)
    cdef int read(self, Record record, Buffer into, Part copy_to) except -1
    cdef Part target_for(self, int64_t room)
    cdef int write_piece(self, Part part, const unsigned char *data, Py_ssize_t size, bytes packed) except -1
    cdef Record refer(self, Record record, Py_ssize_t lead, Part part, int64_t start, int64_t size)

    cdef inline bint is_for(self, Record record) noexcept:
        return record.value_size > self.smallest and not record.is_large()

    cdef inline bint should_hold(self, Record record) noexcept:
        return self.may_write and self.is_for(record)
