cimport cython

from sealmem.policies.flash.llru cimport Llru

cdef int COLD_CLEAN, COLD_DIRTY


cdef class AmLru(Llru):
    cdef double min_len
    cdef Py_ssize_t least_cold_clean

    cdef int resize(self, Py_ssize_t capacity) except -1
    @cython.locals(is_short=bint)
    cdef int victim(self) except -1
