cimport cython
from libc cimport math
from libc.stdint cimport int64_t

from sealmem.memory cimport Floats, Ints
from sealmem.policies.base cimport CompiledPolicy


@cython.final
cdef class Forward(CompiledPolicy):
    cdef double alpha, decay
    cdef int64_t slice, period, clock
    cdef Floats estimates, scores
    cdef Ints last

    @cython.locals(now=int64_t, estimate=double)
    cdef int observe(self, Py_ssize_t key) except -1
    cdef void drop(self, Py_ssize_t key) noexcept
