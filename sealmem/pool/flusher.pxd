cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.page_batch cimport PageBatch
from sealmem.policies.entries cimport Entries
from sealmem.pool.frames cimport Frames
from sealmem.pool.latch cimport Latch
from sealmem.pool.marks cimport Marks
from sealmem.pool.page_file cimport PageFile
from sealmem.residency cimport Residency

cdef int LEAVING, SAVING, STRANDED


@cython.final
cdef class Flusher:
    cdef Latch latch
    cdef Residency residency
    cdef Entries entries
    cdef Frames frames
    cdef Marks marks
    cdef PageFile file
    cdef int64_t flushes

    @cython.locals(index=Py_ssize_t, slot=int, number=int64_t, pages=PageBatch)
    cdef void flush(self, page, bint sync) except *
    @cython.locals(slot=int, pages=PageBatch)
    cdef PageBatch unwritten_pages(self)
    @cython.locals(pages=PageBatch, index=Py_ssize_t)
    cdef void retry_stranded(self) except *
    @cython.locals(index=Py_ssize_t, batch=PageBatch, written=bint)
    cdef Py_ssize_t write_batch(self, PageBatch pages, Py_ssize_t start, int64_t number) except -1
    @cython.locals(mark=int, slot=int, frame=Py_ssize_t)
    cdef void take_in(self, PageBatch batch, int64_t page, int64_t number) except *
    @cython.locals(index=Py_ssize_t, mark=int)
    cdef void release(self, PageBatch batch, bint written) noexcept
