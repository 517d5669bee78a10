cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Record
from sealmem.gate cimport check_signals
from sealmem.store.engine cimport Engine
from sealmem.store.runs.ranges cimport Range
from sealmem.store.space cimport Space

cdef int64_t CALLS_BETWEEN_LOOKS, ROWS_PER_LOOK

cpdef double deadline_after(object expire) except -3
cpdef bint has_expired(Record row) except -1
cpdef int tend_expired(Engine engine) except -1
@cython.locals(space=Space, keys=Range, count=int64_t)
cpdef int64_t remove_expired(Engine engine, int64_t most) except -1
