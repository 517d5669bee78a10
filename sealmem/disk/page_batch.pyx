"""Pages that go to or from a file together, with one system call for each run of adjacent ones."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.stdint cimport uint8_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset
from posix.uio cimport iovec, preadv, pwritev
from posix.unistd cimport pread, pwrite

from sealmem.memory cimport Meter

cdef enum:
    MOST_PARTS = 1024  # IOV_MAX
    LONG_SORT = 4096

cdef struct Run:
    Py_ssize_t stop  # the index after its last page
    int64_t offset
    Py_ssize_t size, moved
    int part_count
    iovec parts[MOST_PARTS]


cdef int compare_pages(const void *left, const void *right) noexcept nogil:
    cdef int64_t a = (<const Item *>left).page, b = (<const Item *>right).page
    return (a > b) - (a < b)


@cython.final
cdef class PageBatch:
    """Page numbers, each with the address of a frame."""

    def __dealloc__(self):
        PyMem_Free(self.items)

    cdef int grow(self) except -1:
        cdef Py_ssize_t room = 2 * self.room + 32
        cdef Item *grown = <Item *>PyMem_Realloc(self.items, room * sizeof(Item))
        if grown == NULL:
            raise MemoryError
        self.items, self.room = grown, room
        return 0

    cdef void sort(self) noexcept:
        """Put the pages in ascending order. Other threads run during a long sort."""
        cdef Py_ssize_t index = 1
        while index < self.count and self.page(index - 1) <= self.page(index):
            index += 1
        if index >= self.count:
            return
        if self.count < LONG_SORT:
            qsort(self.items, self.count, sizeof(Item), compare_pages)
        else:
            with nogil:
                qsort(self.items, self.count, sizeof(Item), compare_pages)

    cdef list pages(self):
        return [self.page(index) for index in range(self.count)]

    cdef int transfer(self, File file, Py_ssize_t page_size, bint write, Region staging) except -1:
        """Write or read every page. What lies past the end of the file reads as zeros.

        The calls follow one another without the interpreter's lock, since getting that back from a
        busy thread takes 5 ms. A run that fails or falls short is left to the file's own methods.
        A run of several pages goes through `staging`, if that is given and large enough.
        """
        cdef Run run
        cdef Py_ssize_t calls, moved
        cdef bint whole
        cdef int descriptor = file.descriptor
        cdef uint8_t *stage = NULL if staging is None else staging.data
        cdef Py_ssize_t stage_size = 0 if staging is None else staging.size
        run.stop = 0
        while run.stop < self.count:
            calls = moved = 0
            if file.replaced:
                next_run(self.items, self.count, page_size, &run)
                whole = False
            else:
                whole = True
                with nogil:
                    while whole and run.stop < self.count:
                        next_run(self.items, self.count, page_size, &run)
                        if page_size < run.size <= stage_size:
                            move_through(stage, descriptor, &run, write)
                        elif write:
                            run.moved = pwritev(descriptor, run.parts, run.part_count, run.offset)
                        else:
                            run.moved = preadv(descriptor, run.parts, run.part_count, run.offset)
                        whole = run.moved == run.size
                        calls += 1
                        moved += run.size if whole else 0
            if write:
                file.writes += calls
                file.bytes_written += moved
            else:
                file.reads += calls
                file.bytes_read += moved
            if not whole and write:
                file.write_gathered(run.parts, run.part_count, run.offset)
            elif not whole:
                finish_read(file, &run)
        return 0


cdef void next_run(Item *items, Py_ssize_t count, Py_ssize_t page_size, Run *run) noexcept nogil:
    """Move on to the adjacent pages that follow the run. Adjacent frames make one part."""
    cdef Py_ssize_t start = run.stop, index = run.stop
    run.part_count = 0
    while index < count and items[index].page - items[start].page == index - start:
        if index > start and items[index].frame == items[index - 1].frame + page_size:
            run.parts[run.part_count - 1].iov_len += page_size
        elif run.part_count < MOST_PARTS:
            run.parts[run.part_count] = iovec(<void *>items[index].frame, page_size)
            run.part_count += 1
        else:
            break
        index += 1
    run.stop, run.moved = index, -1
    run.offset, run.size = items[start].page * page_size, (index - start) * page_size


cdef void move_through(uint8_t *stage, int descriptor, Run *run, bint write) noexcept nogil:
    cdef Py_ssize_t done = 0
    if write:
        for part in run.parts[:run.part_count]:
            memcpy(stage + done, part.iov_base, part.iov_len)
            done += part.iov_len
        run.moved = pwrite(descriptor, stage, run.size, run.offset)
    else:
        run.moved = pread(descriptor, stage, run.size, run.offset)
        scatter(stage, run)


cdef void scatter(uint8_t *source, Run *run) noexcept nogil:
    """Copy the bytes that were read into the frames, if they are not there yet; zero the rest."""
    cdef Py_ssize_t done = 0, valid
    for part in run.parts[:run.part_count]:
        valid = max(0, min(<Py_ssize_t>part.iov_len, run.moved - done))
        if source != NULL:
            memcpy(part.iov_base, source + done, valid)
        if <size_t>valid < part.iov_len:
            memset(<uint8_t *>part.iov_base + valid, 0, part.iov_len - valid)
        done += part.iov_len


cdef int finish_read(File file, Run *run) except -1:
    """Fill a run that was not read whole: with zeros at the end of the file, else from a copy."""
    cdef Region copy
    if run.moved >= 0 and run.offset + run.moved >= file.size():
        file.bytes_read += run.moved
        scatter(NULL, run)
    else:
        copy = Region(Meter())
        copy.resize(run.size)
        run.moved = file.read_at(copy.data, run.size, run.offset)
        scatter(copy.data, run)
    return 0
