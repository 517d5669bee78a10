"""The lock around a store, which keeps other threads and finalizers out of an operation.

It costs a few instructions until two threads meet.

A garbage collection can start inside an operation, and run a `__del__` that calls the store. So
when one starts on a thread that is in an operation, every object that it would examine is held
until it stops, and it finds no garbage. What it missed is collected when the operation ends. The
collector's settings, and collections on other threads, are left alone.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_get_thread_ident,
    PyThread_release_lock,
)

from sealmem.forks cimport same_process

import gc
import sys

from sealmem.errors import StateError


cdef extern from "Python.h":
    int PyThread_acquire_lock_timed(PyThread_type_lock, long long microseconds, int) nogil
    int PY_LOCK_ACQUIRED

cdef enum:
    OLDEST = 2

cdef set gates = set()  # their addresses, so that they can still be freed
cdef list held = None
cdef int owed = -1  # the generation to collect, to make up for those that found nothing


cdef bint is_in_an_operation() except -1:
    cdef long thread = PyThread_get_thread_ident()
    cdef void *gate
    for address in gates:
        gate = <void *><size_t>address
        if (<Gate>gate).busy and (<Gate>gate).owner == thread and (<Gate>gate).refusal is None:
            return True
    return False


def on_collection(str phase, dict info):
    global held, owed
    if held is not None:
        held.clear()  # it is among the objects that it holds, and would keep them all
        held = None
    if phase != "start" or not is_in_an_operation():
        return
    cdef int generation = info["generation"]
    # An incremental collector, which has no third threshold, may examine an object of any age.
    if generation == OLDEST or not gc.get_threshold()[OLDEST]:
        held = gc.get_objects()
    else:
        held = [gc.get_objects(one) for one in range(generation + 1)]
    # The youngest garbage has now moved up a generation. Older garbage waits for a full collection.
    if generation != 1:
        owed = max(owed, min(generation + 1, OLDEST))


cdef void collect_what_is_owed() noexcept:
    global owed
    if not is_in_an_operation():
        generation, owed = owed, -1
        gc.collect(generation)


def current_task():
    """The running asyncio task, or None."""
    asyncio = sys.modules.get("asyncio")
    if asyncio is None or asyncio._get_running_loop() is None:
        return None
    return asyncio.current_task()


cpdef int check_signals() except -1:
    """Let Ctrl-C stop a long loop in compiled code."""
    return PyErr_CheckSignals()


@cython.final
cdef class Gate:
    """A re-entrant lock (`acquire`), and within it one operation at a time (`enter`).

    The interpreter's lock guards the fields; the system lock is taken only when a thread must wait.
    """

    def __cinit__(self, str what):
        if not getattr(sys, "_is_gil_enabled", object)():
            raise StateError("sealmem needs the GIL; run Python without PYTHON_GIL=0 or -X gil=0")
        if on_collection not in gc.callbacks:
            gc.callbacks.append(on_collection)
        gates.add(<size_t><void *>self)
        self.what, self.same_process = what, same_process()
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError

    def __dealloc__(self):
        gates.discard(<size_t><void *>self)
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    cpdef int acquire(self) except -1:
        cdef long thread = PyThread_get_thread_ident()
        if self.refusal is not None:
            raise StateError(self.refusal)
        if self.depth and self.owner == thread:
            if self.task is not None and self.task is not current_task():
                raise StateError(
                    f"another asyncio task is inside a transaction on this {self.what}; "
                    "do not await inside one, or guard it with an asyncio.Lock"
                )
        elif self.depth or self.waiting:
            self.wait()
        self.owner = thread
        self.depth += 1
        if self.refusal is not None:
            self.release()
            raise StateError(self.refusal)
        return 0

    cdef int wait(self) except -1:
        cdef int outcome
        if not self.locked and self.depth:
            # Take the system lock on the owner's behalf; its `release` wakes us.
            self.locked = PyThread_acquire_lock(self.lock, 0)
        self.waiting += 1
        try:
            while True:
                with nogil:
                    outcome = PyThread_acquire_lock_timed(self.lock, -1, 1)
                if outcome == PY_LOCK_ACQUIRED:
                    self.locked = True
                    return 0
                PyErr_CheckSignals()
        finally:
            self.waiting -= 1

    cpdef void release(self) noexcept:
        self.depth -= 1
        if self.depth == 0 and self.locked:
            self.locked = False
            PyThread_release_lock(self.lock)

    cpdef int enter(self) except -1:
        self.acquire()
        if self.busy:
            self.release()
            raise StateError(
                f"the {self.what} was called from inside one of its own operations, "
                "by a policy, a pickling hook or a signal handler"
            )
        self.busy = True
        return 0

    cpdef void leave(self) noexcept:
        self.busy = False
        self.release()
        if owed >= 0:
            collect_what_is_owed()

    cpdef void take_over(self, bint from_any_thread) noexcept:
        """Let the caller in to end a transaction that another task, or even thread, began."""
        if from_any_thread and not self.busy:
            self.owner = PyThread_get_thread_ident()
        if self.owner == <long>PyThread_get_thread_ident():
            self.task = None

    cpdef int shut(self, str refusal) except -1:
        """Refuse every later call with this message."""
        self.refusal = refusal
        return 0

    def shut_after_fork(self):
        """Refuse every call in the child, where the thread that was inside no longer exists."""
        self.shut(f"this {self.what} belongs to the parent process; open one after the fork, or open it with shared=True or readonly=True")
