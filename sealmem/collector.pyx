"""Keeps finalizers out of the middle of a store's operations, without touching `gc`'s settings.

A collection can start inside an operation, and run a `__del__` that calls the store. So when one
starts on a thread that is in an operation, every object that it would examine is held until it
stops, and it finds no garbage. What it missed is collected when the operation ends. Collections on
other threads are left alone.
"""

import gc
import sys

from sealmem.errors import StateError


cdef extern from *:
    """
    static __thread int operations_on_this_thread;
    """
    int operations_on_this_thread

cdef enum:
    OLDEST = 2

cdef list held = None
cdef int owed = -1  # the generation to collect, to make up for those that found nothing


def on_collection(str phase, dict info):
    global held, owed
    held = None
    if operations_on_this_thread == 0 or phase != "start":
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


cdef int watch() except -1:
    if not getattr(sys, "_is_gil_enabled", object)():
        raise StateError("sealmem needs the GIL; run Python without PYTHON_GIL=0 or -X gil=0")
    if on_collection not in gc.callbacks:
        gc.callbacks.append(on_collection)
    return 0


cdef void hold_off() noexcept:
    global operations_on_this_thread
    operations_on_this_thread += 1


cdef void resume() noexcept:
    global operations_on_this_thread, owed
    operations_on_this_thread -= 1
    if owed >= 0 and operations_on_this_thread == 0:
        generation, owed = owed, -1
        gc.collect(generation)
