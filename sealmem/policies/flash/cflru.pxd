from sealmem.policies.base cimport CompiledPolicy

cdef int WORKING, WINDOW_CLEAN, WINDOW_DIRTY


cdef class CleanFirstLru(CompiledPolicy):
    cdef double window
    cdef Py_ssize_t window_size

    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int hit(self, int slot, bint write) except -1
    cdef int admit(self, int slot, bint write) except -1
    cdef int victim(self) except -1
    cdef int cleaned(self, int slot) except -1

    cdef inline void fill_window(self) noexcept
