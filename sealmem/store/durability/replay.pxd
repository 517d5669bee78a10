cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.frame cimport Frame
from sealmem.disk.part cimport FrameReader, Part
from sealmem.store.durability.journal cimport Changes, Journal
from sealmem.store.engine cimport Engine
from sealmem.store.runs.cold cimport ColdTier

cdef int CHANGES, CHANGES_WITH_VALUES, CATALOG, STATE
cdef int64_t LEAST_BUFFER


@cython.final
cdef class Replay:
    cdef Engine engine
    cdef ColdTier cold
    cdef object folder
    cdef readonly Part part
    cdef public int64_t flushed
    cdef readonly list merges
    cdef FrameReader reader
    cdef Changes changes
    cdef readonly int64_t offset, stopped_at, entries
    cdef readonly str lacks
    cdef readonly dict values
    cdef readonly set promised

    @cython.locals(end=int64_t)
    cpdef int run(self, int64_t trusted) except -1
    @cython.locals(offset=int64_t)
    cdef int64_t end_of_commit(self, int64_t trusted) except -1
    cdef bint has_its_values(self, bint verifies) except -1
    cdef int skip_numbers_in(self, Frame frame) except -1
    cdef int apply(self, Frame frame) except -1
    cpdef int adopt(self, object state, bint is_the_same) except -1
