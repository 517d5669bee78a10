cimport cython

from sealmem.policies.base cimport Policy

cdef int COLD_CLEAN, COLD_DIRTY, HOT_CLEAN, HOT_DIRTY, MOST_COUNT


cdef class Llru(Policy):
    cdef double dirty_weight

    cpdef void hit(self, int slot, bint write)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
    cpdef void cleaned(self, int slot)

    cdef bint is_hot(self, int slot) noexcept
    cdef void make_cold(self, int slot) noexcept
    @cython.locals(name=int)
    cdef int cheapest(self, int first_list) noexcept
    cdef double cost(self, int slot) noexcept
