cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from sealmem.disk.page_batch cimport PageBatch
from sealmem.memory cimport Region
from sealmem.pool.latch cimport Latch


cdef struct Mark:
    int64_t page
    Py_ssize_t frame
    long owner
    int32_t kind
    int32_t next  # in its bucket, or among the unused


@cython.final
cdef class Marks:
    cdef Latch latch
    cdef Region region
    cdef Mark *marks
    cdef int32_t unused
    cdef Py_ssize_t counts[5]
    cdef int32_t buckets[1024]

    cdef inline int32_t *bucket(self, int64_t page) noexcept:
        return &self.buckets[<uint64_t>page * 0x9E3779B97F4A7C15ULL >> 54]

    cdef inline int find(self, int64_t page) noexcept:
        cdef int mark = self.bucket(page)[0]
        while mark and self.marks[mark].page != page:
            mark = self.marks[mark].next
        return mark

    cdef inline int add(self, int64_t page, int kind, Py_ssize_t frame) except -1:
        cdef int mark = self.unused or self.grow()
        cdef int32_t *bucket = self.bucket(page)
        self.unused = self.marks[mark].next
        self.marks[mark] = Mark(page, frame, self.latch.holder, kind, bucket[0])
        bucket[0] = mark
        self.counts[kind] += 1
        return mark

    cdef inline void remove(self, int mark) noexcept:
        cdef int32_t *link = self.bucket(self.marks[mark].page)
        while link[0] != mark:
            link = &self.marks[link[0]].next
        link[0] = self.marks[mark].next
        self.counts[self.marks[mark].kind] -= 1
        self.marks[mark].kind = 0
        self.marks[mark].next = self.unused
        self.unused = mark

    cdef inline int kind(self, int mark) noexcept:
        return self.marks[mark].kind

    cdef inline Py_ssize_t frame(self, int mark) noexcept:
        return self.marks[mark].frame

    cdef inline bint is_busy(self, int mark) noexcept:
        return self.marks[mark].owner != 0

    cdef inline bint is_mine(self, int mark) noexcept:
        return self.marks[mark].owner == self.latch.holder

    cdef inline Py_ssize_t count(self, int kind) noexcept:
        return self.counts[kind]

    cdef int grow(self) except -1
    cdef void claim(self, int mark, int kind) noexcept
    cdef void strand(self, int mark) noexcept
    cdef void collect(self, int kind, PageBatch into) except *
