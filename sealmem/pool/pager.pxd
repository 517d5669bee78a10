cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.page_batch cimport PageBatch
from sealmem.policies.entries cimport Entries
from sealmem.pool.admission cimport Admission
from sealmem.pool.flusher cimport Flusher
from sealmem.pool.frames cimport Frames, Lease
from sealmem.pool.latch cimport Latch
from sealmem.pool.marks cimport Marks
from sealmem.pool.page_file cimport PageFile
from sealmem.residency cimport Residency

cdef int ARRIVING, LEAVING, STRANDED, FAILED


@cython.final
cdef class Pager:
    cdef Latch latch
    cdef Residency residency
    cdef Entries entries
    cdef Frames frames
    cdef Marks marks
    cdef PageFile file
    cdef Admission admission
    cdef Flusher flusher
    cdef list accesses

    @cython.locals(frame=Py_ssize_t, slot=int)
    cdef bytes get(self, int64_t page)
    @cython.locals(index=Py_ssize_t)
    cdef void get_many(self, PageBatch wanted, list pages) except *
    @cython.locals(slot=int)
    cdef int put(self, int64_t page, bytes data) except -1
    @cython.locals(slot=int)
    cdef Lease pin(self, int64_t page, bint write, owner)
    cdef void flush(self, page, bint sync) except *
    @cython.locals(slot=int)
    cdef void discard(self, int64_t page) except *
    @cython.locals(slot=int, dirty=Py_ssize_t)
    cdef Py_ssize_t dirty_count(self) noexcept

    @cython.locals(slot=int)
    cdef inline int look_up(self, int64_t page, bint write) except -1
    cdef inline int count_access(self, int64_t page, bint write) except -1
    @cython.locals(mark=int)
    cdef Py_ssize_t outgoing_frame(self, int64_t page) noexcept
    @cython.locals(slot=int)
    cdef inline int await_turn(self, int64_t page, bint write) except -1
    @cython.locals(slot=int, mark=int)
    cdef bytes fetch(self, int64_t page)
    @cython.locals(mark=int, loaded=bint)
    cdef inline int load(self, int64_t page) except -1
    @cython.locals(slot=int)
    cdef inline int settle(self, int64_t page, int mark, bint write, bint pinning) except -1
    @cython.locals(slot=int, frame=Py_ssize_t)
    cdef bytes serve(self, int64_t page, int mark)
    cdef inline void drop(self, int mark) noexcept
    @cython.locals(mark=int, batch=PageBatch)
    cdef int replace(self, int64_t page, bytes data) except -1
    @cython.locals(index=Py_ssize_t, stop=Py_ssize_t, page=int64_t, mark=int, slot=int)
    cdef void get_window(self, PageBatch wanted, Py_ssize_t start, list pages) except *
    @cython.locals(index=Py_ssize_t, page=int64_t, mark=int, batch=PageBatch, frame=Py_ssize_t)
    cdef void read_ahead(
        self, PageBatch wanted, Py_ssize_t start, Py_ssize_t stop, PageBatch ahead
    ) except *
    @cython.locals(index=Py_ssize_t, mark=int)
    cdef void drop_unused(self, PageBatch ahead) noexcept
