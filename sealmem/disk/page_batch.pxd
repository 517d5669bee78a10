cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.file cimport File
from sealmem.memory cimport Region


cdef struct Item:
    int64_t page
    Py_ssize_t frame


@cython.final
cdef class PageBatch:
    cdef Item *items
    cdef Py_ssize_t count, room

    cdef inline int64_t page(self, Py_ssize_t index) noexcept:
        return self.items[index].page

    cdef inline Py_ssize_t frame(self, Py_ssize_t index) noexcept:
        return self.items[index].frame

    cdef inline int add(self, int64_t page, Py_ssize_t frame) except -1:
        if self.count == self.room:
            self.grow()
        self.items[self.count] = Item(page, frame)
        self.count += 1
        return 0

    cdef int grow(self) except -1
    cdef void sort(self) noexcept
    cdef list pages(self)
    cdef int transfer(self, File file, Py_ssize_t page_size, bint write, Region staging) except -1
