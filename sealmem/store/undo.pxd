cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.block cimport Block
from sealmem.disk.record cimport Buffer, Record
from sealmem.memory cimport Ints, Meter
from sealmem.store.space cimport Space
from sealmem.store.resident.tiers cimport Tiers

cdef int64_t IMAGE, WAS_AT, ABSENT_AT, CATALOG_CHANGE, LARGEST_IMAGE, MOST_IMAGE_BYTES


@cython.final
cdef class UndoList:
    cdef Tiers tiers
    cdef Ints entries
    cdef Buffer images
    cdef Py_ssize_t count, first_image
    cdef double share
    cdef Record before, scratch_record
    cdef Block block

    cdef int64_t prepare(self, Space space, Record draft, int64_t budget) except -1
    @cython.locals(index=Py_ssize_t)
    cdef int spill(self) except -1
    cdef int note_row(self, Record draft, int64_t new_home) except -1
    cdef int note_catalog_change(self) except -1
    cdef inline int push(self, int64_t kind, int64_t payload) except -1
    cdef bint last_is_catalog_change(self) noexcept
    cdef int64_t view_last(self) except -1
    cdef int pop(self) except -1
    cdef int clear(self) except -1
