cimport cython

from sealmem.policies.base cimport CompiledPolicy

cdef int SMALL, MAIN, GHOSTS, MOST_COUNT


cdef class S3Fifo(CompiledPolicy):
    cdef double small, ghosts
    cdef int threshold
    cdef bint filling
    cdef Py_ssize_t small_share, most_ghosts

    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    @cython.locals(overflows=bint)
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef bint evict(self, int slot) except -1

    cdef inline int victim_of_small(self) noexcept
    cdef inline int victim_of_main(self) noexcept
