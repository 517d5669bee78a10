cimport cython

from sealmem.policies.base cimport CompiledPolicy

cdef int COLD_CLEAN, COLD_DIRTY, HOT_CLEAN, HOT_DIRTY, MOST_COUNT


cdef class Llru(CompiledPolicy):
    cdef double dirty_weight

    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef int cleaned(self, int slot) except -1

    cdef bint is_hot(self, int slot) noexcept
    cdef void make_cold(self, int slot) noexcept
    @cython.locals(name=int)
    cdef int cheapest(self, int first_list) noexcept
    cdef double cost(self, int slot) noexcept
