cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from sealmem.memory cimport Floats, Ints, Meter, Region


cdef struct Bucket:
    uint64_t value  # the integer, or the hash of the text
    uint32_t space  # table << 2 | kind; 0 in an empty bucket
    int32_t id


cdef struct Spelling:
    const uint8_t *text
    Py_ssize_t length
    int table
    uint64_t hash  # these two are for `fetch_ahead` to fill
    int32_t id


cdef inline bint parse_digits(const uint8_t *text, Py_ssize_t length, uint64_t *value) noexcept:
    cdef uint64_t total = 0, digit
    cdef Py_ssize_t at
    if not 0 < length <= 20:
        return False
    for at in range(length):
        digit = <uint64_t>text[at] - 48
        if digit > 9 or (at == 19 and total > (0xFFFFFFFFFFFFFFFFULL - digit) // 10):
            return False
        total = 10 * total + digit
    value[0] = total
    return True


@cython.final
cdef class Keys:
    cdef Meter meter
    cdef Region buckets, texts
    cdef int32_t *small
    cdef uint64_t mask, hashed, small_end, highest_kept
    cdef Ints spaces, text_ends
    cdef readonly Ints positions
    cdef Py_ssize_t count

    cdef inline int number(self, uint32_t space, uint64_t value) except -1
    cdef int hashed_number(self, uint32_t space, uint64_t value) except -1
    cdef inline bint keeps(self, uint32_t space, uint64_t value) noexcept
    cdef int spelled(self, int table, const uint8_t *text, Py_ssize_t length) except -1
    cdef void fetch_ahead(self, Spelling *keys, int count) noexcept
    cdef bint has_text(self, int id, const uint8_t *text, Py_ssize_t length) noexcept
    cdef int append(self, uint32_t space, uint64_t position, const uint8_t *text, Py_ssize_t length) except -1
    cdef int fill(self, uint64_t at, uint32_t space, uint64_t value, int id) except -1
    cdef void rehash(self, uint64_t count) except *


@cython.final
cdef class Batch:
    cdef readonly Keys keys
    cdef Ints codes, sizes
    cdef Floats times, ttls
    cdef readonly Py_ssize_t count
    cdef public bint keeps_sizes, keeps_times, keeps_ttls
    cdef public double time, ttl
    cdef readonly int64_t page_size

    cpdef int add(self, int64_t id, int op, int64_t size) except -1
    cpdef bint add_pages(self, int table, uint64_t block, uint64_t block_size, uint64_t size, int op) except -1
    cpdef bint repeat(self, Py_ssize_t start, uint64_t times) except -1
    cpdef bint is_full(self) noexcept
