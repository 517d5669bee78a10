cimport cython
from libc.stdint cimport int64_t, uint64_t

from sealmem.memory cimport Ints

cdef int ROWS, BLOCK, MOST_COUNT
cdef int64_t LOW_THREE_BITS


@cython.final
cdef class Sketch:
    cdef Ints words

    @cython.locals(index=Py_ssize_t)
    cdef void fit(self, Py_ssize_t keys)
    @cython.locals(row=int, least=int, count=int)
    cdef int estimate(self, uint64_t hashed) noexcept
    @cython.locals(row=int, count=int, one=uint64_t, word=uint64_t)
    cdef void add(self, uint64_t hashed) noexcept
    @cython.locals(index=Py_ssize_t)
    cdef void halve(self) noexcept
    cdef Py_ssize_t word_index(self, uint64_t hashed, int row) noexcept
    cdef int shift(self, uint64_t hashed, int row) noexcept
