"""The pool's file. Each method is called with the latch held, and gives it up for the I/O."""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memset
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from sealmem.memory cimport Meter, Region
from sealmem.pool.frames cimport prefer_huge_pages

import os

from sealmem.errors import StorageError

cdef Py_ssize_t BATCH_BYTES = 4 << 20, BATCH_PAGES = 1024


cdef inline double now() noexcept:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


@cython.final
cdef class PageFile:
    """`written_end` bounds the pages that are in the file or dirty; `page_count` also those that
    were only allocated.
    """

    def __init__(self, Latch latch, Py_ssize_t page_size, before_write):
        self.latch, self.page_size, self.before_write = latch, page_size, before_write
        self.batch_pages = max(1, min(BATCH_PAGES, BATCH_BYTES // page_size))
        self.stagings = []

    cdef void attach(self, File file, files) except *:
        """Take a file that is already locked."""
        cdef int64_t size = file.size()
        self.file, self.files = file, files
        self.page_count = self.written_end = (size + self.page_size - 1) // self.page_size
        # A page beyond the limit could be changed but never written back.
        self.page_limit = file.size_limit() // self.page_size
        self.unsynced_folder = None if size else os.path.dirname(os.path.realpath(file.name))

    cdef int64_t allocate(self, int64_t count) except -1:
        self.page_count += count
        return self.page_count - count

    cdef int read(self, int64_t page, Py_ssize_t frame) except -1:
        """Load a page, with zeros for whatever lies past the end of the file."""
        cdef Py_ssize_t count
        cdef double started = now()
        self.latch.leave()
        try:
            count = self.file.read_at(<uint8_t *>frame, self.page_size, page * self.page_size)
            self.io_seconds += now() - started
        finally:
            self.latch.reenter()
        if count < self.page_size:
            memset(<uint8_t *>frame + count, 0, self.page_size - count)

    cdef void read_batch(self, PageBatch batch) except *:
        self.latch.leave()
        try:
            batch.sort()
            transfer(self, batch, False)
        finally:
            self.latch.reenter()

    cdef void write(self, PageBatch batch) except *:
        """Call `before_write`, then write the pages in ascending order."""
        while self.extending:
            self.latch.wait()
        self.latch.leave()
        try:
            batch.sort()
            if self.before_write is not None:
                announce(self, batch)
            transfer(self, batch, True)
            self.writes_done += 1
        finally:
            self.latch.reenter()

    cdef void extend(self) except *:
        """Lengthen the file over pages that were allocated but never written, so that they are not
        handed out again after reopening. New writes wait, or the new length could cut one off.
        """
        while self.extending:
            self.latch.wait()
        cdef int64_t end = self.page_count
        if end == self.written_end:
            return
        self.extending = True
        self.latch.leave()
        try:
            self.file.truncate(end * self.page_size)
            self.writes_done += 1
        finally:
            self.latch.reenter()
            self.extending = False
            self.latch.notify()
        self.note_written(end - 1)

    cdef void sync(self) except *:
        """Make every finished write durable. Threads that ask at once share one sync."""
        cdef int64_t needed = self.writes_done, covered
        while self.syncing and self.writes_synced < needed:
            self.latch.wait()
        if self.writes_synced >= needed:
            return
        cdef double started = now()
        self.syncing, covered = True, self.writes_done
        self.latch.leave()
        try:
            self.file.sync()
            self.writes_synced = covered
            self.io_seconds += now() - started
        except StorageError as error:
            self.sync_error = StorageError(*error.args)  # without the traceback, which holds frames
            raise
        finally:
            self.latch.reenter()
            self.syncing = False
            self.latch.notify()

    cdef void sync_name(self) except *:
        """Make a new file's name durable, after its first sync. The caller holds no mark."""
        if self.unsynced_folder is not None and self.writes_synced:
            self.latch.step_aside()
            try:
                self.files.sync_folder(self.unsynced_folder)
                self.unsynced_folder = None
            finally:
                self.latch.step_back()


cdef void announce(PageFile self, PageBatch batch) except *:
    self.callbacks_running += 1
    try:
        self.before_write(batch.pages())
    finally:
        self.callbacks_running -= 1


cdef void transfer(PageFile self, PageBatch batch, bint write) except *:
    cdef double started = now()
    cdef Region staging = None
    if self.file.direct and batch.count > 1:
        staging = self.stagings.pop() if self.stagings else new_staging()
    batch.transfer(self.file, self.page_size, write, staging)
    if staging is not None:
        self.stagings.append(staging)
    self.io_seconds += now() - started


cdef Region new_staging():
    """Huge pages reach the device in one piece, where scattered frames would be a segment each."""
    cdef Region staging = Region(Meter())
    staging.resize(BATCH_BYTES)
    prefer_huge_pages(staging.data, staging.size)
    return staging
