cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Record
from sealmem.gate cimport check_signals
from sealmem.memory cimport Ints, Meter
from sealmem.policies.entries cimport Entries
from sealmem.residency cimport Residency
from sealmem.store.codec.row_keys cimport RowKeys
from sealmem.store.space cimport Space
from sealmem.store.resident.tiers cimport Tiers

cdef int64_t GUESSED_ROW_COST, UNBOUNDED, ADDRESS_MASK, UNCOUNTED_UNDO, READS_AFTER_A_FAILURE, WEIGHING_INTERVAL


@cython.final
cdef class Admission:
    cdef Tiers tiers
    cdef readonly Meter meter
    cdef readonly Residency residency
    cdef object make_policy
    cdef double warm_share
    cdef readonly int64_t budget, hot_rows, buffers
    cdef int64_t limit, warm_limit, until_retune, reads_to_skip, weighed_at, hits_before
    cdef bint pressed
    cdef public bint overrules_policy
    cdef public object recorder
    cdef readonly Meter undo_meter
    cdef RowKeys row_keys

    cdef int set_budget(self, int64_t budget) except -1
    cdef inline int64_t used(self) noexcept
    cpdef int64_t counted_undo(self, int64_t more) noexcept
    cpdef bint has_room(self, int64_t need) noexcept
    cdef int64_t policy_bytes(self) noexcept
    cdef int64_t fixed_bytes(self) noexcept
    cpdef object budget_error(self, int64_t need)
    cdef int require_budget_for_key(self, int64_t size) except -1
    cdef bint seek(self, Space space) except -1
    cdef int read(self, Space space) except -1
    cdef int write(self, Space space, Record record, int64_t overhead) except -1
    cdef int miss(self, Space space, Record record, bint write, int64_t overhead) except -1
    cdef bint may_be_hot(self, Record record) noexcept
    cdef bint keeps_hot(self, Space space, Record record) except -1
    cdef int forget(self, Space space, Record record) except -1
    cdef int record(self, str op, Space space, Record row) except -1
    cdef int record_found(self, str op, Space space) except -1
    cdef int drain_recorder(self) except -1
    cpdef int settle(self) except -1
    cpdef int settle_quietly(self) except -1
    cdef int unseat(self, Space space) except -1
    cdef int cancel_write(self, Space space, int slot) except -1
    cdef bint make_room(self, int64_t need) except -1
    cdef bint free_some(self) except -1
    cdef bint shed_some(self) except -1
    cdef bint move_some(self) except -1
    cdef bint is_warm_over(self) noexcept
    @cython.locals(index=int)
    cdef bint evict(self) except -1
    @cython.locals(owner=Space)
    cdef int expect_victims_after(self, int slot, Space space) except -1
    cdef void expect_ghost_before(self, int slot) noexcept
    cdef int tick(self) except -1
    @cython.locals(capacity=int64_t, cost=int64_t)
    cdef int retune(self) except -1
    @cython.locals(slot=int, name=int, index=int64_t, fresh=Residency, order=Ints, address=int64_t)
    cdef int rebuild_policy(self) except -1
    cpdef int resize(self, int64_t budget) except -1
    @cython.locals(slot=int, count=int64_t)
    cpdef int64_t ghosts_of(self, Space space) except -1
