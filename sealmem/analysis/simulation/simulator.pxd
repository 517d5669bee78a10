cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.offline.belady cimport Belady
from sealmem.policies.offline.forward cimport Forward
from sealmem.residency cimport Residency

cdef int WRITE, DELETE, COLD, WARM, HOT, HOT_AND_DIRTY, CHOSEN


cdef class Simulator:
    cdef Ints codes, sizes, weights
    cdef int64_t key_count, capacity
    cdef readonly int64_t budget, requests, hits, writes, write_hits, ghost_hits, write_backs
    cdef readonly double requested_bytes, hit_bytes

    cdef void run_loaded(self) except *
    cdef void count_bytes(self, Py_ssize_t index, bint hit) noexcept


cdef class ResidencySimulator(Simulator):
    cdef Residency residency
    cdef Belady belady
    cdef Ints next_uses
    cdef int64_t used

    @cython.locals(index=Py_ssize_t, key=int64_t, op=int, hit=bint, has_sizes=bint, deletes=int64_t)
    cdef void run_loaded(self) except *
    cdef int delete(self, int64_t key) except -1
    cdef bint access_weighed(self, int64_t key, bint write, int64_t size) except -1
    cdef int follow_entry_count(self, int64_t size) except -1
    @cython.locals(index=int)
    cdef int make_room(self, int64_t size) except -1
    cdef inline void weigh(self, int64_t key, int64_t size) noexcept


cdef class ForwardSimulator(Simulator):
    cdef Forward forward
    cdef Ints states, hot, chosen
    cdef double bar
    cdef int64_t until_choice

    @cython.locals(index=Py_ssize_t, key=int64_t, op=int, is_hot=bint)
    cdef void run_loaded(self) except *
    @cython.locals(index=Py_ssize_t, key=int64_t)
    cdef void choose(self) except *
    @cython.locals(key=int64_t)
    cdef keys_scoring(self, double least)
