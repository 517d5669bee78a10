cimport cython

from sealmem.policies.base cimport Policy

cdef int SMALL, MAIN, GHOSTS, MOST_COUNT


cdef class S3Fifo(Policy):
    cdef double small, ghosts
    cdef int threshold
    cdef bint filling
    cdef Py_ssize_t small_share, most_ghosts

    cpdef void resize(self, Py_ssize_t capacity)
    cpdef void hit(self, int slot, bint write)
    cpdef bint miss(self, int slot, bint write) except -1
    @cython.locals(overflows=bint)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
    cpdef bint evict(self, int slot) except -1

    cdef inline int victim_of_small(self) noexcept
    cdef inline int victim_of_main(self) noexcept
