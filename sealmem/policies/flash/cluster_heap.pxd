cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.flash.clusters cimport Clusters


@cython.final
cdef class ClusterHeap:
    cdef Clusters clusters
    cdef Ints places, counts, births, heap
    cdef int64_t floor, born

    cdef int lowest(self) noexcept
    cdef void add(self, int cluster)
    cdef void update(self, int cluster, int added)
    cdef void lower_all_by(self, int cluster) noexcept
    cdef bint precedes(self, int one, int other) noexcept
    @cython.locals(child=Py_ssize_t)
    cdef void sift(self, int cluster, Py_ssize_t place) noexcept
    cdef void put(self, int cluster, Py_ssize_t place) noexcept
