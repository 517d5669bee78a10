"""The pages in transit. A mark holds a frame, and names the thread that is moving the page.

ARRIVING   being read, or waiting for the write-back that makes room for it
LEAVING    dirty, evicted or never admitted, and being written
SAVING     resident, while a flush writes the copy in the mark's frame
STRANDED   dirty and not resident, after a failed write. It has no thread, except during a retry

The short methods are in marks.pxd, to be inlined. Mark 0 means "none": no kind, and never busy.
"""

cimport cython

from sealmem.memory cimport Meter

ARRIVING, LEAVING, SAVING, STRANDED = 1, 2, 3, 4


@cython.final
cdef class Marks:
    """A chained hash table. Every miss adds and removes a mark, so it is kept this plain."""

    def __init__(self, Latch latch):
        self.latch, self.region = latch, Region(Meter())
        self.region.resize_zeroed(sizeof(Mark))
        self.grow()

    cdef int grow(self) except -1:
        """Double the table, and return the first unused mark."""
        cdef int mark, length = self.region.size // sizeof(Mark)
        self.region.resize_zeroed(2 * self.region.size)
        self.marks = <Mark *>self.region.data
        for mark in range(length, 2 * length):
            self.marks[mark].next, self.unused = self.unused, mark
        return self.unused

    cdef void claim(self, int mark, int kind) noexcept:
        self.counts[self.marks[mark].kind] -= 1
        self.counts[kind] += 1
        self.marks[mark].kind, self.marks[mark].owner = kind, self.latch.holder

    cdef void strand(self, int mark) noexcept:
        self.claim(mark, STRANDED)
        self.marks[mark].owner = 0

    cdef void collect(self, int kind, PageBatch into) except *:
        cdef int mark, length = self.region.size // sizeof(Mark)
        for mark in range(length if self.counts[kind] else 0):
            if self.marks[mark].kind == kind:
                into.add(self.marks[mark].page, self.marks[mark].frame)
