cimport cython
from libc.stdint cimport int64_t

from sealmem.memory cimport Ints
from sealmem.policies.base cimport CompiledPolicy
from sealmem.policies.entries cimport Entries

cdef int ARRIVALS, ACCESS_EPOCHS, WRITE_EPOCHS, HISTORY


cdef class Watt(CompiledPolicy):
    cdef double write_weight, epoch
    cdef Py_ssize_t samples, misses, epoch_misses
    cdef int64_t now
    cdef Ints histories, residents

    cdef int attach(self, Entries entries) except -1
    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef int remove(self, int slot) except -1

    cdef inline Py_ssize_t history_of(self, Py_ssize_t slot) noexcept
    cdef inline void track(self, int slot, bint write) noexcept
    @cython.locals(index=Py_ssize_t)
    cdef inline void note_epoch(self, Py_ssize_t start, int length) noexcept
    cdef inline double value(self, int slot) noexcept
    @cython.locals(index=int)
    cdef inline double worth(self, Py_ssize_t start, int length) noexcept
