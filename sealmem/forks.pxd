cdef void keep_from_children(int descriptor, bint keeps) noexcept
cdef const int *same_process() noexcept
cpdef int notice_fork() except -1
