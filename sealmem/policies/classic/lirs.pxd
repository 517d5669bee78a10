cimport cython

from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries, Lists

cdef int LIR, Q, GHOSTS, S


cdef class Lirs(CompiledPolicy):
    cdef double hir, history
    cdef Py_ssize_t lir_quota, most_ghosts
    cdef Lists stack

    cdef int attach(self, Entries entries) except -1
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    @cython.locals(is_lir=bint)
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef bint evict(self, int slot) except -1
    cdef int remove(self, int slot) except -1

    cdef inline void demote_and_prune(self) noexcept
    cdef inline void trim_history(self) noexcept
