cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.log cimport Segment
from sealmem.disk.record cimport Record
from sealmem.disk.scanner cimport Scanner
from sealmem.store.engine cimport Engine
from sealmem.store.space cimport OrderedIndex, Space


cdef int require(bint condition, int invariant) except -1

@cython.locals(space=Space, homes=int64_t, resident=int64_t, warm=int64_t)
cpdef int check(Engine engine) except -1

@cython.locals(homes=int64_t, in_arena=int64_t, in_warm=int64_t, resident=int64_t, rows=int64_t, position=int64_t, index=OrderedIndex)
cdef int64_t check_space(Engine engine, Space space) except -1

@cython.locals(scanner=Scanner, segment=Segment, space=Space, row=int, homes=int64_t, live=int64_t, location=int64_t)
cdef int64_t check_log(Engine engine) except -1

@cython.locals(index=OrderedIndex)
cdef int check_row(Engine engine, Space space, Record row, int64_t location) except -1
