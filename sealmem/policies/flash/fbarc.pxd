cimport cython

from sealmem.memory cimport Ints
from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries
from sealmem.policies.flash.cluster_heap cimport ClusterHeap
from sealmem.policies.flash.clusters cimport Clusters

cdef int T1, T2, T3, B1, B2, B3, SLOT_BITS


cdef class Fbarc(CompiledPolicy):
    cdef Py_ssize_t cluster_size, ts1, ts3, proposed
    cdef Clusters clusters
    cdef ClusterHeap heap
    cdef Ints batch

    cdef int attach(self, Entries entries) except -1
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef int victim_after(self, int slot) except -1
    cdef bint evict(self, int slot) except -1
    cdef int remove(self, int slot) except -1
    cdef int cleaned(self, int slot) except -1

    @cython.locals(from_b2=bint)
    cdef inline int list_to_shrink(self) noexcept
    cdef inline Py_ssize_t usable_length(self, int name) noexcept
    cdef inline void join_cluster(self, int slot)
    cdef inline void leave_cluster(self, int slot, int added_count)
    cdef inline Py_ssize_t gather(self, int cluster) except -1
    cdef inline int next_of_batch(self) noexcept
    @cython.locals(name=int, ghosts=int, room=Py_ssize_t)
    cdef inline void trim_directory(self) noexcept
