cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Record
from sealmem.memory cimport Ints, Meter
from sealmem.policies.entries cimport Entries
from sealmem.residency cimport Residency
from sealmem.store.space cimport Space
from sealmem.store.resident.tiers cimport Tiers

cdef int64_t GUESSED_ROW_COST, UNBOUNDED, ADDRESS_MASK


@cython.final
cdef class Admission:
    cdef Tiers tiers
    cdef readonly Meter meter
    cdef readonly Residency residency
    cdef object make_policy
    cdef double warm_share
    cdef readonly int64_t budget, hot_rows, buffers
    cdef int64_t limit, warm_limit, until_retune
    cdef bint pressed
    cdef public bint insists

    cdef int set_budget(self, int64_t budget) except -1
    cdef inline int64_t used(self) noexcept
    cdef int64_t policy_bytes(self) noexcept
    cdef int64_t fixed_bytes(self) noexcept
    cpdef object budget_error(self, int64_t need)
    cdef int read(self, Space space) except -1
    cdef int write(self, Space space, Record record, int64_t overhead) except -1
    cdef int miss(self, Space space, Record record, bint write, int64_t overhead) except -1
    cdef bint may_be_hot(self, Record record) noexcept
    cdef bint keeps_hot(self, Space space, Record record) except -1
    cdef int forget(self, Space space, Record record) except -1
    cdef int unseat(self, Space space) except -1
    cdef int cancel_write(self, Space space, int slot) except -1
    cdef bint make_room(self, int64_t need) except -1
    cdef bint free_some(self) except -1
    cdef bint is_warm_over(self) noexcept
    @cython.locals(index=int)
    cdef bint evict(self) except -1
    cdef void expect_victim_after(self, int slot, Space space) noexcept
    cdef int tick(self) except -1
    @cython.locals(capacity=int64_t, cost=int64_t)
    cdef int retune(self) except -1
    @cython.locals(slot=int, name=int, index=int64_t, fresh=Residency, order=Ints, addresses=Ints)
    cdef int rebuild_policy(self) except -1
    cpdef int resize(self, int64_t budget) except -1
    @cython.locals(slot=int, count=int64_t)
    cpdef int64_t ghosts_of(self, Space space) except -1
