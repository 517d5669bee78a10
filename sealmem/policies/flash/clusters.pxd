cimport cython
from libc.stdint cimport int64_t, uint64_t

from sealmem.memory cimport Ints
from sealmem.policies.entries cimport Entries


@cython.final
cdef class Clusters:
    cdef Entries entries, table
    cdef uint64_t span
    cdef Ints sizes, firsts, lasts, earlier, later

    cdef int cluster_of(self, int slot) noexcept
    cdef int64_t offset(self, int slot) noexcept
    cdef int64_t size(self, int cluster) noexcept
    cdef int first(self, int cluster) noexcept
    cdef int before(self, int slot) noexcept
    cdef int after(self, int slot) noexcept
    cdef int join(self, int slot) except -1
    cdef void leave(self, int cluster, int slot) noexcept
    cdef void link(self, int cluster, int before, int after) noexcept
