cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Record
from sealmem.gate cimport check_signals
from sealmem.store.engine cimport Engine
from sealmem.store.expiry cimport remove_expired, tend_expired
from sealmem.store.resident.tiers cimport Residents
from sealmem.store.runs.ranges cimport Range
from sealmem.store.space cimport Space
from sealmem.store.transactions cimport Savepoint

cdef int64_t SHARE, SAMPLES, STALE_SHARE, LATEST, BATCH_BYTES, KEY_COST, FEWEST_TO_DROP_EARLY

@cython.locals(headroom=Headroom)
cpdef int64_t stamp_for(Engine engine) except -1
cpdef Headroom headroom_of(Engine engine)
@cython.locals(headroom=Headroom, now=int64_t, oldest=int64_t)
cpdef int note_use(Engine engine, int64_t stamp) except -1
cpdef int before_write(Engine engine) except -1
@cython.locals(headroom=Headroom)
cpdef int after_write(Engine engine) except -1
@cython.locals(headroom=Headroom)
cpdef bint make_room(Engine engine, object error) except -1


@cython.final
cdef class Headroom:
    cdef int64_t sixteenths, next_sixteenths, began, written, largest
    cdef tuple weights
    cdef object catalog

    cdef int prepare(self, Engine engine) except -1
    cdef int64_t share_of(self, int64_t limit) noexcept
    cdef bint is_unchanged(self, Engine engine) except -1
    cdef int take_as_unchanged(self, Engine engine) except -1
    cdef bint is_worth_retrying(self, Engine engine) except -1
    cdef bint drop_inside(self, Engine engine, Drop drop, int64_t need) except -1
    cdef bint drop_untouched(self, Engine engine, Drop drop, int64_t need) except -1
    @cython.locals(savepoint=Savepoint)
    cdef bint drop_before(self, Engine engine, Drop drop, int64_t need) except -1


@cython.final
cdef class Drop:
    cdef Engine engine
    cdef Space space
    cdef bint frees_disk, spares_hot
    cdef int64_t latest
    cdef Range keys
    cdef Residents residents

    @cython.locals(before=int64_t, horizon=int64_t)
    cdef bint run(self, int64_t need) except -1
    cdef int rewind(self) except -1
    @cython.locals(row=Record, location=int64_t, is_spared=bint)
    cdef Record next_candidate(self)
    @cython.locals(row=Record, stride=int64_t, seen=int64_t, total=int64_t)
    cdef tuple choose(self, int64_t target)
    @cython.locals(row=Record, room=int64_t)
    cdef int delete_up_to(self, int64_t horizon, int64_t most) except -1
    cdef int delete(self, bytes key) except -1
