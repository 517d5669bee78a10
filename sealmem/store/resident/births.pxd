cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Record
from sealmem.store.resident.admission cimport Admission
from sealmem.store.resident.tiers cimport Residents, Tiers
from sealmem.store.resident.windows cimport Window
from sealmem.store.runs.ranges cimport Range
from sealmem.store.runs.sorted_rows cimport SortedRows
from sealmem.store.space cimport Space

cdef int64_t LEAST_CREDIT


@cython.final
cdef class Births:
    cdef Tiers tiers
    cdef Admission admission
    cdef int64_t forced_window
    cdef Record marker

    @cython.locals(window=Window)
    cdef bint step(self, Space space, Range keys) except -1
    @cython.locals(residents=Residents)
    cdef bint order_all(self, Space space) except -1
    @cython.locals(residents=Residents, size=int64_t, window=Window)
    cdef Window open_window(self, Space space, Range keys)
