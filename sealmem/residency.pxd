cimport cython
from libc.stdint cimport int64_t, uint64_t

from sealmem.memory cimport Ints, Meter
from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries

cdef int MOST_PINS


@cython.final
cdef class Residency:
    cdef object make_policy
    cdef readonly CompiledPolicy policy
    cdef readonly Entries entries
    cdef Ints victims
    cdef bint finds_residents, faulted
    cdef readonly Py_ssize_t capacity, resident
    cdef public int64_t hits, misses, ghost_hits, evictions, write_backs

    cdef int start_policy(self) except -1
    cdef inline int enter_policy(self) except -1
    cdef inline bint is_evictable(self, int slot) noexcept
    cdef inline int leave(self, int slot, bint remembered) except -1

    cpdef bint access(self, uint64_t key, bint write) except -1
    @cython.locals(index=int)
    cpdef int evict_next(self) except -1
    cpdef int find(self, uint64_t key) noexcept
    cpdef int hit(self, int slot, bint write) except -1
    cpdef bint begin_miss(self, uint64_t key, bint write) except -1
    cpdef int admit(self, bint write) except -1
    cpdef int decline(self, bint write) except -1
    cpdef int abandon_miss(self) except -1
    @cython.locals(slot=int, count=int)
    cpdef int propose(self) except -1
    cpdef int evict(self, int slot) except -1
    cpdef int remove(self, int slot) except -1
    cpdef int delete(self, uint64_t key) except -1
    cpdef int clean(self, int slot) except -1
    cpdef int pin(self, int slot) except -1
    cpdef int unpin(self, int slot) except -1
    cpdef int resize(self, Py_ssize_t capacity) except -1
    cpdef str tier(self, uint64_t key)
    cpdef bint is_dirty(self, int slot) noexcept
    cpdef int proposed(self, int index) noexcept
    cpdef uint64_t key_of(self, int slot) noexcept
