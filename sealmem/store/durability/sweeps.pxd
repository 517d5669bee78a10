cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.log cimport Log, Segment
from sealmem.disk.scanner cimport Scanner
from sealmem.store.engine cimport Engine
from sealmem.store.space cimport Space


@cython.locals(scanner=Scanner, row=int, space=Space)
cpdef int replay(Engine engine, Segment segment, int64_t start, int64_t end) except -1

@cython.locals(scanner=Scanner, row=int, space=Space, count=int64_t)
cpdef int64_t copy_live_rows(Engine engine, Segment segment, int64_t start, int64_t end, Log target, object note_key) except -1

@cython.locals(space=Space, position=int64_t)
cpdef int point_index_at_log(Engine engine) except -1
