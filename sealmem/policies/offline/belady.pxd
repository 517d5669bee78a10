cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.base cimport Policy
from sealmem.policies.entries cimport Entries


cdef class Belady(Policy):
    cdef Ints heap
    cdef Py_ssize_t count
    cdef int64_t next_use

    cdef int attach(self, Entries entries) except -1
    cpdef void hit(self, int slot, bint write)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
    cpdef void remove(self, int slot)

    @cython.locals(parent=Py_ssize_t, child=Py_ssize_t)
    cdef void settle(self, Py_ssize_t place, int64_t use, int slot) noexcept
    cdef inline int64_t use_at(self, Py_ssize_t place) noexcept
    cdef inline int slot_at(self, Py_ssize_t place) noexcept
    cdef inline void put(self, Py_ssize_t place, int64_t use, int slot) noexcept
