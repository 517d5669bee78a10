cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.log cimport Log, Segment
from sealmem.disk.record cimport Record
from sealmem.disk.scanner cimport Scanner
from sealmem.memory cimport Meter
from sealmem.store.space cimport Space
from sealmem.store.resident.tiers cimport Tiers

cdef int64_t PACE, WHOLE_RESERVE


@cython.final
cdef class Compactor:
    cdef Tiers tiers
    cdef Log log
    cdef readonly Scanner scanner
    cdef Record catalog_record
    cdef bint durable, stopped
    cdef public str catalog
    cdef public int64_t pass_end, settled_size

    cdef int keep_up(self) except -1
    cdef bint is_due(self) noexcept
    cdef int make_space(self) except -1
    cdef int begin_pass(self) except -1
    cdef int run_quietly(self, int64_t weight) except -1
    cdef int run(self, int64_t weight) except -1
    @cython.locals(oldest=Segment)
    cdef int64_t step(self) except -1
    @cython.locals(row=int, space=Space)
    cdef int move_live_rows(self) except -1
    cdef int retire(self, Segment oldest) except -1
    cdef int append_catalog(self, str catalog, int reserve_eighths) except -1
