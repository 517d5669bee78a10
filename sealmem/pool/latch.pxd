cimport cython
from cpython.pythread cimport PyThread_get_thread_ident, PyThread_type_lock

from sealmem.forks cimport notice_fork, same_process
from sealmem.memory cimport Ints


cdef struct Sleeper:
    long thread
    PyThread_type_lock alarm
    Sleeper *next


@cython.final
cdef class Latch:
    cdef long holder, closer
    cdef str refusal
    cdef Sleeper *awaiting_latch
    cdef Sleeper *awaiting_change
    cdef Ints io_threads
    cdef Py_ssize_t io_count
    cdef const int *same_process

    cdef inline int enter(self) except -1:
        if self.holder or self.closer or self.refusal is not None or not self.same_process[0]:
            return self.enter_slowly()
        self.holder = PyThread_get_thread_ident()
        return 0

    cdef inline void leave(self) noexcept:
        self.holder = 0
        if self.awaiting_latch != NULL:
            self.hand_over()

    cdef inline void reenter(self) noexcept:
        if self.holder:
            self.queue_for_latch()
        else:
            self.holder = PyThread_get_thread_ident()

    cdef inline void notify(self) noexcept:
        if self.awaiting_change != NULL:
            self.wake_all()

    cdef int enter_slowly(self) except -1
    cdef void queue_for_latch(self) noexcept
    cdef void hand_over(self) noexcept
    cdef void wake_all(self) noexcept
    cdef void wait(self) except *
    cdef bint is_nested(self) noexcept
    cdef int begin_io(self) except -1
    cdef void end_io(self) noexcept
    cdef void handle_signals(self) except *
    cdef void step_aside(self) noexcept
    cdef void step_back(self) except *
    cdef void begin_closing(self) except *
    cdef void await_others(self) except *
    cdef bint is_idle(self) noexcept
    cdef void end_closing(self) noexcept
    cdef int check_may_change(self) except -1
    cdef void shut_after_fork(self) noexcept
