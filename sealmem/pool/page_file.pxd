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

    cdef void attach(self, File file, files) except *
    cdef int64_t allocate(self, int64_t count) except -1
    cdef int read(self, int64_t page, Py_ssize_t frame) except -1
    cdef void read_batch(self, PageBatch batch) except *
    cdef void write(self, PageBatch batch) except *
    cdef void extend(self) except *
    cdef void sync(self) except *
    cdef void sync_name(self) except *

    cdef inline void note_written(self, int64_t page) noexcept:
        if page >= self.written_end:
            self.written_end = page + 1
            self.page_count = max(self.page_count, page + 1)
