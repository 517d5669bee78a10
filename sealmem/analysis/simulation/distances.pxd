cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Ints

cdef int DELETE, VACANT, HOLE


@cython.final
cdef class StackDistances:
    cdef Ints codes, tree, owners, cells, histogram
    cdef list holes
    cdef int64_t top, end, depth

    @cython.locals(index=Py_ssize_t)
    cpdef run(self, chunk)
    @cython.locals(cell=int64_t, distance=int64_t)
    cdef int access(self, int64_t key) except -1
    @cython.locals(cell=int64_t)
    cdef int delete(self, int64_t key) except -1
    @cython.locals(count=int64_t)
    cdef inline int64_t occupied_below(self, int64_t cell) noexcept
    cdef inline void assign(self, int64_t cell, int64_t owner, int change) noexcept
    @cython.locals(cell=int64_t, owner=int64_t, used=int64_t)
    cdef void compact(self) except *
