cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from sealmem.disk.block cimport Block
from sealmem.disk.log cimport Log
from sealmem.disk.record cimport Record
from sealmem.memory cimport Ints, Meter
from sealmem.store.resident.arena cimport HotRows
from sealmem.store.cursor cimport Cursor
from sealmem.store.space cimport Space
from sealmem.store.resident.warm cimport WarmRows

cdef int64_t HOT, WARM


@cython.final
cdef class Tiers:
    cdef readonly Log log
    cdef readonly HotRows hot
    cdef readonly WarmRows warm
    cdef readonly dict spaces
    cdef Space last_space
    cdef readonly bint compresses, spills, moves_rows
    cdef readonly uint64_t seed
    cdef uint64_t mask
    cdef Ints addresses
    cdef int64_t most_holes
    cdef Cursor cursor
    cdef Record other
    cdef Block other_block

    cdef void hash(self, Record record) noexcept
    cdef Space space_of(self, Record record)
    cdef int view(self, int64_t location, Block block, Record record) except -1
    cdef int focus(self, int64_t location) except -1
    cdef int refocus(self) except -1
    cdef bint find(self, Space space, Record wanted) except -1
    cdef bint is_in_arena(self, int64_t location) noexcept
    cdef int slot_of(self, int64_t location) noexcept
    cdef Py_ssize_t growth(self, Record record) except -1
    cdef int64_t home_of(self, int64_t location) noexcept
    cdef int64_t holder_of(self, Space space, uint32_t fingerprint, int64_t home) noexcept
    cdef int rehome(self, Space space, uint32_t fingerprint, int64_t location, int64_t home) except -1
    cdef int move(self, Space space, uint32_t fingerprint, int64_t old, int64_t new) except -1
    cdef int64_t write_out(self, Record record, bint must) except -1
    cdef int64_t place(self, Record record, int64_t home, int slot, bint must) except -1
    cdef int install(self, Space space, Record record, int64_t home, int slot, bint must) except -1
    cdef int promote(self, Space space, int slot) except -1
    cdef int point_at(self, Space space, uint32_t fingerprint, int64_t home) except -1
    cdef int erase(self, Space space, uint32_t fingerprint) except -1
    cdef Space cool(self, int64_t address, bint must)
    @cython.locals(row=int)
    cdef bint empty_oldest_block(self) except -1
    cdef int tidy(self) except -1
    cdef int clear_scratch(self) except -1
