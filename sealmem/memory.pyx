"""Counted memory that comes straight from the system and goes straight back.

The C heap keeps what is freed in its middle, so a budget held there would not hold for the process.
"""

cimport cython
from libc.stdlib cimport qsort
from libc.string cimport memset

import mmap


cdef extern from *:
    """
    /* Linux 5.14 added MADV_POPULATE_WRITE. Only huge pages that lie wholly in the stretch. */
    static void pages_fill(uint8_t *start, size_t from, size_t to, size_t size) {
    #if defined(__linux__) && !defined(SEALMEM_CHECKED)
        enum { POPULATE_WRITE = 23, HUGE = 2 << 20 };
        uintptr_t first = ((uintptr_t)start + from + HUGE - 1) & -(uintptr_t)HUGE;
        madvise(start, size, MADV_HUGEPAGE);
        madvise((void *)first, (((uintptr_t)start + to) & -(uintptr_t)HUGE) - first, POPULATE_WRITE);
        madvise(start, size, MADV_NOHUGEPAGE);
    #endif
    }
    """
    void pages_fill(uint8_t *start, size_t first, size_t last, size_t size)

cdef Py_ssize_t PAGE = mmap.PAGESIZE
cdef Py_ssize_t LEAST_WORTH_RETURNING = 16384
cdef Py_ssize_t HUGE_PAGE = 2 << 20


@cython.final
cdef class Meter:
    """A running count of bytes, which also adds to its parent's."""

    def __init__(self, Meter parent=None):
        self.parent = parent


cdef inline Py_ssize_t whole_pages(Py_ssize_t size) noexcept:
    return (size + PAGE - 1) & -PAGE


@cython.no_gc
cdef class Region:
    """Page-aligned bytes that grow without a copy. Growing may change `data`."""

    def __init__(self, Meter meter not None):
        self.meter = meter

    def __dealloc__(self):
        if self.data != NULL:
            pages_free(self.data, self.mapped)
            self.meter.add(-self.size)

    cdef int resize(self, Py_ssize_t size) except -1:
        cdef Py_ssize_t mapped, kept
        cdef void *data
        if size > self.mapped:
            mapped = whole_pages(max(size, 2 * self.mapped))
            if mapped > HUGE_PAGE:  # the system aligns a mapping of whole huge pages
                mapped = (mapped + HUGE_PAGE - 1) & -HUGE_PAGE
            data = pages_resize(self.data, self.mapped, mapped)
            if data == NULL:
                raise MemoryError(f"the system refused {mapped} bytes")
            self.data, self.mapped = <uint8_t *>data, mapped
        if size > self.touched:
            if size - self.touched > 4 * HUGE_PAGE and not self.fills_on_use:  # faults would cost more
                pages_fill(self.data, self.touched, size, self.mapped)
            elif self.touched - self.joined > HUGE_PAGE + (HUGE_PAGE >> 3):
                pages_join(self.data, self.touched, self.mapped)
                self.joined = self.touched & -HUGE_PAGE
            self.touched = size
        elif self.touched - size > LEAST_WORTH_RETURNING + (size >> 6):
            kept = whole_pages(size)
            pages_discard(self.data + kept, whole_pages(self.touched) - kept)
            self.touched, self.joined = kept, min(self.joined, kept & -HUGE_PAGE)
        self.meter.add(size - self.size)
        self.size = size
        return 0

    cdef int resize_zeroed(self, Py_ssize_t size) except -1:
        cdef Py_ssize_t old_size = self.size
        self.resize(size)
        if size > old_size:
            memset(self.data + old_size, 0, size - old_size)
        return 0


cdef int compare_ints(const void *left, const void *right) noexcept nogil:
    cdef int64_t a = (<const int64_t *>left)[0], b = (<const int64_t *>right)[0]
    return (a > b) - (a < b)


@cython.final
cdef class Ints(Region):
    """An array of 64-bit integers."""

    cdef void sort(self) noexcept:
        if self.size:
            qsort(self.data, self.length(), 8, compare_ints)


@cython.final
cdef class Floats(Region):
    """An array of doubles."""
