cdef const int *same_process() noexcept
cpdef int notice_fork() except -1
