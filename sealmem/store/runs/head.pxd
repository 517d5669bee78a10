# The first 16 bytes of a key, as numbers. Most comparisons need no more, and touch no other memory.

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from sealmem.disk.record cimport swap_bytes


cdef struct Head:
    uint64_t high, low


cdef inline uint64_t word_of(const uint8_t *key, Py_ssize_t size) noexcept:
    cdef uint64_t word = 0
    cdef Py_ssize_t at
    if size >= 8:
        memcpy(&word, key, 8)
        return swap_bytes(word)
    for at in range(size):
        word |= <uint64_t>key[at] << 56 - 8 * at
    return word


cdef inline Head head_of(const uint8_t *key, Py_ssize_t size) noexcept:
    cdef Head head
    head.high, head.low = word_of(key, size), word_of(key + 8, size - 8) if size > 8 else 0
    return head


cdef inline bint precedes(Head left, Head right) noexcept:
    """Without a branch, which a binary search would mispredict half of the time."""
    return (left.high < right.high) | (left.high == right.high) & (left.low < right.low)


cdef inline int compare_heads(Head left, Head right) noexcept:
    """0 leaves the order open."""
    if left.high != right.high:
        return -1 if left.high < right.high else 1
    return (left.low > right.low) - (left.low < right.low)
