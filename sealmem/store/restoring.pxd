cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Record
from sealmem.gate cimport check_signals
from sealmem.store.cursor cimport Cursor
from sealmem.store.indexing cimport Indexer
from sealmem.store.resident.admission cimport Admission
from sealmem.store.resident.tiers cimport Residents, Tiers
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.runs.key_space cimport KeySpace
from sealmem.store.runs.ranges cimport Range
from sealmem.store.space cimport Space


@cython.final
cdef class Restorer:
    cdef Tiers tiers
    cdef ColdTier cold
    cdef Cursor cursor
    cdef Admission admission
    cdef Indexer indexer
    cdef Record record

    @cython.locals(space=Space)
    cdef int apply(self, Record record, int64_t old_weight) except -1
    cdef bint must_stay(self, Record record) except -1
    @cython.locals(space=Space, stored=Record)
    cpdef bint load(self, bytes key, bytes value, int flags) except -1
    @cython.locals(space=KeySpace)
    cpdef int adopt(self, list runs, dict counts) except -1
    cpdef int start_afresh(self) except -1
    @cython.locals(residents=Residents)
    cdef int drop_resident(self) except -1
    @cython.locals(residents=Residents)
    cdef int revalidate(self) except -1
    cdef int revalidate_found(self, Space space) except -1
    @cython.locals(position=int64_t)
    cdef int purge(self, Space space) except -1
    @cython.locals(keys=Range)
    cdef int forget_cold_rows(self, Space space) except -1
