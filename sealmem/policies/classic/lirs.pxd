cimport cython

from sealmem.policies.base cimport Policy
from sealmem.policies.entries cimport Entries, Lists

cdef int LIR, Q, GHOSTS, S


cdef class Lirs(Policy):
    cdef double hir, history
    cdef Py_ssize_t lir_quota, most_ghosts
    cdef Lists stack

    cdef int attach(self, Entries entries) except -1
    cpdef void resize(self, Py_ssize_t capacity)
    cpdef void hit(self, int slot, bint write)
    cpdef bint miss(self, int slot, bint write) except -1
    @cython.locals(is_lir=bint)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
    cpdef bint evict(self, int slot) except -1
    cpdef void remove(self, int slot)

    cdef inline void demote_and_prune(self) noexcept
    cdef inline void trim_history(self) noexcept
