"""The lock around a pool's tables, and the condition on which threads wait for each other's I/O.

The interpreter's lock guards the fields, so the latch costs a few instructions until threads meet.
A call takes it with `enter`, gives it up around I/O with `leave` and `reenter`, and ends with
`leave`. The short methods are in latch.pxd, so that they are inlined.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
)

from sealmem.memory cimport Meter

from sealmem.errors import StateError


cdef extern from "Python.h":
    int PyThread_acquire_lock_timed(PyThread_type_lock, long long microseconds, int) nogil


cdef void sleep_in(Sleeper **queue) noexcept:
    """Join the queue, and sleep until woken or a signal arrives. Callers look again afterwards."""
    cdef Sleeper sleeper = Sleeper(PyThread_get_thread_ident(), PyThread_allocate_lock(), NULL)
    cdef Sleeper **link = queue
    if sleeper.alarm == NULL:  # out of memory, so only give the others a turn
        with nogil:
            return
    PyThread_acquire_lock(sleeper.alarm, 0)
    while link[0] != NULL:
        link = &link[0].next
    link[0] = &sleeper
    with nogil:
        PyThread_acquire_lock_timed(sleeper.alarm, -1, 1)
    link = queue
    while link[0] != NULL and link[0] != &sleeper:
        link = &link[0].next
    if link[0] != NULL:
        link[0] = sleeper.next
    PyThread_free_lock(sleeper.alarm)


cdef long wake_first(Sleeper **queue) noexcept:
    cdef Sleeper *first = queue[0]
    queue[0] = first.next
    PyThread_release_lock(first.alarm)
    return first.thread


cdef inline Py_ssize_t place_of(Latch latch, long thread) noexcept:
    cdef Py_ssize_t place
    for place in range(latch.io_count):
        if latch.io_threads.get(place) == thread:
            return place
    return -1


cdef int refuse_nested_call() except -1:
    raise StateError(
        "the pool was called from inside one of its own operations, "
        "by a policy, before_write, a finalizer or a signal handler"
    )


@cython.final
cdef class Latch:
    def __init__(self):
        # The threads between `begin_io` and `end_io`. One that has stepped aside is negated.
        self.io_threads = Ints(Meter())
        self.same_process = same_process()

    cdef int enter_slowly(self) except -1:
        """A new call waits out a close, which may yet fail and leave the pool open."""
        cdef long thread = PyThread_get_thread_ident()
        notice_fork()
        if self.refusal is not None:
            raise StateError(self.refusal)
        if self.holder == thread:
            refuse_nested_call()
        self.reenter()
        try:
            while self.closer and place_of(self, thread) < 0 and place_of(self, -thread) < 0:
                self.wait()
            if self.refusal is not None:
                raise StateError(self.refusal)
        except BaseException:
            self.leave()
            raise
        return 0

    cdef void queue_for_latch(self) noexcept:
        """No signal ends this wait, since a call must get the latch back to clean up."""
        cdef long thread = PyThread_get_thread_ident()
        while self.holder and self.holder != thread:
            sleep_in(&self.awaiting_latch)
        self.holder = thread

    cdef void hand_over(self) noexcept:
        """In turn: a thread that runs a Python policy in a loop would starve the others."""
        self.holder = wake_first(&self.awaiting_latch)

    cdef void wake_all(self) noexcept:
        while self.awaiting_change != NULL:
            wake_first(&self.awaiting_change)

    cdef void wait(self) except *:
        """Give up the latch until the next `notify`. It is held again even if this raises."""
        self.leave()
        sleep_in(&self.awaiting_change)
        try:
            PyErr_CheckSignals()
        finally:
            self.reenter()

    cdef bint is_nested(self) noexcept:
        """Whether the holder was called from inside its own I/O."""
        return place_of(self, self.holder) >= 0

    cdef int begin_io(self) except -1:
        """Declare a call that may wait or do I/O. A nested one could wait for itself for ever."""
        if self.is_nested():
            refuse_nested_call()
        if self.io_count == self.io_threads.length():
            self.io_threads.push(0)
        self.io_threads.set(self.io_count, self.holder)
        self.io_count += 1

    cdef void end_io(self) noexcept:
        self.io_threads.set(place_of(self, self.holder), self.io_threads.get(self.io_count - 1))
        self.io_count -= 1
        if self.closer:
            self.notify()

    cdef void handle_signals(self) except *:
        """For a long call, while it holds no mark."""
        if self.closer:
            return
        self.step_aside()
        try:
            PyErr_CheckSignals()
        finally:
            self.step_back()

    cdef void step_aside(self) noexcept:
        """Until `step_back`, a handler or a finalizer may use the pool, or close it."""
        if self.closer != self.holder:
            self.io_threads.set(place_of(self, self.holder), -self.holder)
        self.leave()

    cdef void step_back(self) except *:
        self.reenter()
        if self.closer != self.holder:
            self.io_threads.set(place_of(self, -self.holder), self.holder)
        if self.refusal is not None:
            raise StateError(self.refusal)

    cdef void begin_closing(self) except *:
        """Like `begin_io`, and new calls wait until `end_closing`."""
        if self.closer:
            refuse_nested_call()
        self.begin_io()
        self.closer = self.holder

    cdef void await_others(self) except *:
        while not self.is_idle():
            self.wait()

    cdef bint is_idle(self) noexcept:
        """Whether no other thread has a call under way."""
        cdef Py_ssize_t place
        for place in range(self.io_count):
            if self.io_threads.get(place) not in (self.holder, -self.holder):
                return False
        return True

    cdef void end_closing(self) noexcept:
        self.end_io()
        self.closer = 0

    cdef int check_may_change(self) except -1:
        """A change that is made from inside the last flush might never be written."""
        return refuse_nested_call() if self.closer == self.holder else 0

    cdef void shut_after_fork(self) noexcept:
        """Refuse every call in the child, where the other threads no longer exist."""
        self.refusal = "this pool belongs to the parent process; open one after the fork"
        self.awaiting_latch = self.awaiting_change = NULL
        if self.holder != <long>PyThread_get_thread_ident():
            self.holder = 0
