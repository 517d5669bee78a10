cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.file cimport File
from sealmem.disk.page_batch cimport PageBatch
from sealmem.pool.latch cimport Latch


@cython.final
cdef class PageFile:
    cdef Latch latch
    cdef File file
    cdef object files, before_write, unsynced_folder, sync_error
    cdef list stagings
    cdef Py_ssize_t page_size, batch_pages, callbacks_running
    cdef int64_t page_count, page_limit, written_end, writes_done, writes_synced
    cdef bint syncing, extending
    cdef double io_seconds

    cdef int attach(self, File file, files) except -1
    cdef int64_t allocate(self, int64_t count) except -1
    cdef int read(self, int64_t page, Py_ssize_t frame) except -1
    cdef int read_batch(self, PageBatch batch) except -1
    cdef int write(self, PageBatch batch) except -1
    cdef int extend(self) except -1
    cdef int sync(self) except -1

    cdef inline void note_written(self, int64_t page) noexcept:
        if page >= self.written_end:
            self.written_end = page + 1
            self.page_count = max(self.page_count, page + 1)
