cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.adaptive.reuse cimport ReuseModel
from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries

cdef int KINDS, GHOSTS, COUNT_MASK, WRITTEN, TICK_SHIFT, TICK_MASK, MOST_COUNT
cdef int TICKS_PER_CAPACITY, TICKS_PER_AGE, TICKS_PER_REFIT, AGE_SHIFT, BATCH_SHIFT, TRIES


cdef class Auto(CompiledPolicy):
    cdef double ghosts, horizon, ticks_per_access, part_tick
    cdef int now, chosen_list
    cdef bint chose_hand
    cdef int64_t ticks_since_fit, ticks_since_sample
    cdef Py_ssize_t most_ghosts, repeats_left
    cdef ReuseModel model
    cdef Ints hands, poorest_bins

    cdef int attach(self, Entries entries) except -1
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef bint evict(self, int slot) except -1
    cdef int remove(self, int slot) except -1

    cdef inline int count_of(self, int slot) noexcept
    cdef inline int kind_of(self, int slot) noexcept
    cdef inline int age_bin(self, int slot) noexcept
    cdef inline int count_reuse(self, int slot) noexcept
    cdef inline void enlist(self, int slot, int count, bint write) noexcept
    cdef inline void unlist(self, int slot) noexcept
    @cython.locals(ticks=int)
    cdef inline void tick(self) noexcept
    cdef void sample_exposure(self) noexcept
    @cython.locals(name=int)
    cdef void refit(self) noexcept
    @cython.locals(name=int, from_hand=int, slot=int, best=int)
    cdef int choose(self) noexcept
    @cython.locals(slot=int)
    cdef inline int offer(self, int name, bint from_hand) noexcept
    cdef inline void forget_a_ghost(self) noexcept
    @cython.locals(slot=int)
    cdef inline int ghost_below(self, int start) noexcept
