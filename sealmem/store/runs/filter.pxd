# A Bloom filter in lines of 64 bytes. A key sets one bit in each of seven words of one line, and the
# eighth word checks the others, so that one line can be read from disk and believed.

from libc.stdint cimport uint32_t, uint64_t

from sealmem.memory cimport fold_multiply


cdef enum:
    KEYS_PER_LINE = 45
    WORDS = 7

cdef struct Line:
    uint64_t words[WORDS]
    uint64_t check


cdef inline uint32_t line_for(uint64_t hash, uint32_t lines) noexcept:
    return (hash & 0xFFFFFFFFULL) * lines >> 32


cdef inline void add_to_line(Line *line, uint64_t hash) noexcept:
    cdef int word
    for word in range(WORDS):
        line.words[word] |= 1ULL << (hash >> 58 - 6 * word & 63)


cdef inline bint words_may_hold(const uint64_t *words, int count, uint64_t hash) noexcept:
    """Any first few of a line's words make a filter too. Each lets half of the other keys by."""
    cdef uint64_t found = 1
    cdef int word
    for word in range(count):
        found &= words[word] >> (hash >> 58 - 6 * word & 63)
    return found


cdef inline uint64_t check_of(const Line *line, uint64_t salt) noexcept:
    cdef int word
    for word in range(WORDS):
        salt = fold_multiply(salt ^ line.words[word], 0x9E3779B97F4A7C15ULL) + 1
    return salt
