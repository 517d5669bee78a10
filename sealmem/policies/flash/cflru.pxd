from sealmem.policies.base cimport Policy

cdef int WORKING, WINDOW_CLEAN, WINDOW_DIRTY


cdef class CleanFirstLru(Policy):
    cdef double window
    cdef Py_ssize_t window_size

    cpdef void resize(self, Py_ssize_t capacity)
    cpdef void hit(self, int slot, bint write)
    cpdef void admit(self, int slot, bint write)
    cpdef int victim(self) except? -1
    cpdef void cleaned(self, int slot)

    cdef inline void fill_window(self) noexcept
