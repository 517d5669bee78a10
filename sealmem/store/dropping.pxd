cimport cython
from libc.stdint cimport int64_t

from sealmem.gate cimport check_signals
from sealmem.store.engine cimport Engine
from sealmem.store.expiry cimport remove_expired
from sealmem.store.runs.ranges cimport Range
from sealmem.store.space cimport Space

cdef int64_t SHARE, SAMPLES, STALE_SHARE
cdef object clock

cpdef int64_t stamp_for(Engine engine) except -1
@cython.locals(now=int64_t, oldest=int64_t)
cpdef int note_use(Engine engine, int64_t stamp) except -1
cpdef bint make_room(Engine engine, object error) except -1
cpdef int keep_headroom(Engine engine) except -1


@cython.final
cdef class Drop:
    cdef Engine engine
    cdef Space space
    cdef bint frees_disk, spares_hot

    @cython.locals(syncs=bint, before=int64_t, horizon=int64_t)
    cdef bint run(self, int64_t need) except -1
    cdef bint next_candidate(self, Range keys) except -1
    @cython.locals(keys=Range, stride=int64_t, seen=int64_t, total=int64_t)
    cdef tuple choose(self, int64_t target)
    @cython.locals(keys=Range, weight=int64_t)
    cdef int delete_up_to(self, int64_t horizon, int64_t most) except -1
    cdef int reclaim(self) except -1
