cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.file cimport File
from sealmem.gate cimport Gate
from sealmem.memory cimport Ints, Meter
from sealmem.policies.entries cimport Entries
from sealmem.pool.frames cimport Frames
from sealmem.residency cimport Residency

cdef int SPARE, NO_PAGE


@cython.final
cdef class Pager:
    cdef Gate gate
    cdef Residency residency
    cdef Entries entries
    cdef Frames frames
    cdef File file
    cdef Ints frame_of, outgoing, outgoing_frames
    cdef object files, recorder, unsynced_folder
    cdef Py_ssize_t page_size
    cdef int64_t page_count, page_limit, spare_page, synced_writes
    cdef object __weakref__

    @cython.locals(slot=int)
    cdef bytes get(self, int64_t page)
    @cython.locals(slot=int)
    cdef int put(self, int64_t page, bytes data) except -1
    @cython.locals(slot=int)
    cdef object pin(self, int64_t page, bint write, owner)
    @cython.locals(slot=int)
    cdef int discard(self, int64_t page) except -1
    cdef inline int look_up(self, int64_t page, bint write) except -1
    cdef inline int count_access(self, int64_t page, bint write) except -1
    cdef bint begin_miss(self, int64_t page, bint write) except -1
    @cython.locals(slot=int, frame=Py_ssize_t)
    cdef int admit(self, int64_t page, bint write, bint load) except -1
    @cython.locals(slot=int, count=int, index=int)
    cdef int evict_next(self) except -1
    @cython.locals(start=Py_ssize_t, stop=Py_ssize_t, count=Py_ssize_t, index=Py_ssize_t)
    cdef int write_outgoing(self) except -1
    cdef int write_spare(self) except -1
    @cython.locals(slot=int, index=Py_ssize_t)
    cdef int flush(self, page, bint sync) except -1
    cdef int sync(self) except -1
    @cython.locals(slot=int, dirty=Py_ssize_t, pinned=Py_ssize_t)
    cdef object stats(self)
    cdef int let_go(self) except -1
