cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.page_batch cimport PageBatch
from sealmem.policies.entries cimport Entries
from sealmem.pool.frames cimport Frames
from sealmem.pool.latch cimport Latch
from sealmem.pool.marks cimport Marks
from sealmem.pool.page_file cimport PageFile
from sealmem.residency cimport Residency

cdef int LEAVING, SAVING, DECLINED


@cython.final
cdef class Admission:
    cdef Latch latch
    cdef Residency residency
    cdef Entries entries
    cdef Frames frames
    cdef Marks marks
    cdef PageFile file
    cdef Py_ssize_t reserved
    cdef PageBatch idle_batch

    @cython.locals(count=int, slot=int, victims=PageBatch, done=bint)
    cdef int admit(self, int64_t page, bint write, bint pinning) except -1
    @cython.locals(count=int, ghost_hits=int64_t)
    cdef int choose_victims(self, int64_t page, bint write, bint pinning) except -1
    @cython.locals(index=int)
    cdef bint has_dirty_victim(self, int count) noexcept
    @cython.locals(index=int, slot=int, frame=Py_ssize_t, dirty=bint)
    cdef int evict(self, int count, PageBatch victims) except -1
    @cython.locals(index=Py_ssize_t)
    cdef void write_back(self, PageBatch victims, int slot) except *
    @cython.locals(index=Py_ssize_t, mark=int)
    cdef void take_back(self, PageBatch victims, int slot) except *
    @cython.locals(slot=int, misses=int64_t, ghost_hits=int64_t)
    cdef void readmit(self, int64_t page, int mark) except *
