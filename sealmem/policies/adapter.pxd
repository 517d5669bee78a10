cimport cython

from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries


@cython.final
cdef class Slots:
    cdef Entries entries
    cdef readonly Py_ssize_t capacity

    cdef int known(self, Py_ssize_t slot) except -1


cdef class Adapter(CompiledPolicy):
    cdef readonly object policy
    cdef Slots slots

    cdef int attach(self, Entries entries) except -1
    cdef str describe(self)
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef bint miss(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef bint decline(self, int slot) except -1
    cdef int victim(self) except -1
    cdef int victim_after(self, int slot) except -1
    cdef bint evict(self, int slot) except -1
    cdef int remove(self, int slot) except -1
    cdef int cleaned(self, int slot) except -1
    cdef int as_slot(self, object proposed) except -1
