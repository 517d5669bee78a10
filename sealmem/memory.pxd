cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "platform.h" nogil:
    uint64_t fold_multiply(uint64_t a, uint64_t b)
    void *pages_resize(void *old, size_t old_size, size_t size)
    void pages_free(void *start, size_t size)
    void pages_discard(void *start, size_t size)
    void pages_join(void *start, size_t used, size_t size)
    void prefetch(const void *address)


cdef inline void prefetch_all(const void *start, Py_ssize_t size) noexcept nogil:
    cdef size_t line = <size_t>start & ~<size_t>63
    while line < <size_t>start + size:
        prefetch(<const void *>line)
        line += 64


cdef inline uint64_t scramble(uint64_t value) noexcept nogil:
    value = fold_multiply(value ^ 0x2545F4914F6CDD1DULL, 0x9E3779B97F4A7C15ULL)
    return fold_multiply(value, 0xD1342543DE82EF95ULL)


@cython.final
cdef class Meter:
    cdef readonly int64_t bytes
    cdef Meter parent

    cdef inline void add(self, int64_t count) noexcept:
        self.bytes += count
        if self.parent is not None:
            self.parent.bytes += count


@cython.no_gc
cdef class Region:
    cdef uint8_t *data
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t touched, mapped, joined
    cdef Meter meter
    cdef bint fills_on_use

    cdef int resize(self, Py_ssize_t size) except -1
    cdef int resize_zeroed(self, Py_ssize_t size) except -1


@cython.final
cdef class Ints(Region):
    cdef inline int64_t get(self, Py_ssize_t index) noexcept:
        return (<int64_t *>self.data)[index]

    cdef inline void set(self, Py_ssize_t index, int64_t value) noexcept:
        (<int64_t *>self.data)[index] = value

    cdef inline void expect(self, Py_ssize_t index) noexcept:
        prefetch(<int64_t *>self.data + index)

    cdef inline Py_ssize_t length(self) noexcept:
        return self.size >> 3

    cdef inline int set_length(self, Py_ssize_t length) except -1:
        return self.resize_zeroed(length << 3)

    cdef inline int push(self, int64_t value) except -1:
        self.resize(self.size + 8)
        (<int64_t *>(self.data + self.size))[-1] = value
        return 0

    cdef void sort(self) noexcept


@cython.final
cdef class Floats(Region):
    cdef inline double get(self, Py_ssize_t index) noexcept:
        return (<double *>self.data)[index]

    cdef inline void set(self, Py_ssize_t index, double value) noexcept:
        (<double *>self.data)[index] = value

    cdef inline int set_length(self, Py_ssize_t length) except -1:
        return self.resize_zeroed(length << 3)
