cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries


cdef class Belady(CompiledPolicy):
    cdef Ints heap
    cdef Py_ssize_t count
    cdef int64_t next_use

    cdef int attach(self, Entries entries) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef int remove(self, int slot) except -1

    @cython.locals(parent=Py_ssize_t, child=Py_ssize_t)
    cdef void settle(self, Py_ssize_t place, int64_t use, int slot) noexcept
    cdef inline int64_t use_at(self, Py_ssize_t place) noexcept
    cdef inline int slot_at(self, Py_ssize_t place) noexcept
    cdef inline void put(self, Py_ssize_t place, int64_t use, int slot) noexcept
