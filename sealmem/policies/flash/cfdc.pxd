from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries, Lists
from sealmem.policies.flash.clusters cimport Clusters

cdef int WORKING, CLEAN, DIRTY, BY_STAMP, CANDIDATES


cdef class Cfdc(CompiledPolicy):
    cdef double working
    cdef Py_ssize_t cluster_size, working_size
    cdef int64_t clock
    cdef int draining, hand
    cdef Clusters clusters
    cdef Lists order
    cdef Ints stamps, distances

    cdef int attach(self, Entries entries) except -1
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef int remove(self, int slot) except -1
    cdef int cleaned(self, int slot) except -1

    cdef inline void overflow(self)
    cdef inline void join_cluster(self, int slot)
    cdef inline void stamp(self, int cluster) noexcept
    cdef inline int64_t gap(self, int one, int other) noexcept
    cdef inline double priority(self, int cluster) noexcept
    cdef inline int clustered_victim(self) noexcept
    cdef inline int lowest_cluster(self) noexcept
    cdef inline int lower(self, int one, int other) noexcept
