cdef int watch() except -1
cdef void hold_off() noexcept
cdef void resume() noexcept
