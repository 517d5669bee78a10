cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Floats, Ints
from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries

cdef int COLD_CLEAN, COLD_DIRTY, HOT_CLEAN, HOT_DIRTY, OUT
cdef int REFS, LAST, SE, E, FIGURES
cdef int READ_HIT, WRITE_HIT, READ_MISS, WRITE_MISS, KINDS


cdef class Ebres(CompiledPolicy):
    cdef double alpha, read_cost, write_cost, min_len, window
    cdef Py_ssize_t list_minimum, in_size, in_start
    cdef int64_t now
    cdef Floats figures
    cdef Ints requests, in_counts

    cdef int attach(self, Entries entries) except -1
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef bint evict(self, int slot) except -1
    cdef int cleaned(self, int slot) except -1

    cdef inline void reuse(self, int slot) noexcept
    cdef inline int surplus(self, int name, double misses, double cost) noexcept
    @cython.locals(name=int, best=int)
    cdef inline int highest_offer(self, Py_ssize_t minimum) noexcept
    cdef inline double figure(self, Py_ssize_t slot, int which) noexcept
    cdef inline void set_figures(
        self, Py_ssize_t slot, double refs, double forecast, double error
    ) noexcept
    cdef inline double in_share(self, int64_t count) noexcept
    @cython.locals(index=Py_ssize_t)
    cdef inline void record(self, int kind)
