# A Bloom filter in lines of 64 bytes. A key sets one bit in each of seven words of one line, and the
# eighth word checks the others, so that one line can be read from disk and believed.

from libc.stdint cimport uint32_t, uint64_t

from sealmem.memory cimport fold_multiply


cdef enum:
    KEYS_PER_LINE = 45

cdef packed struct Line:
    uint64_t words[7]
    uint64_t check


cdef inline uint32_t line_for(uint64_t hash, uint32_t lines) noexcept:
    return (hash & 0xFFFFFFFFULL) * lines >> 32


cdef inline void add_to_line(Line *line, uint64_t hash) noexcept:
    cdef int word
    for word in range(7):
        line.words[word] |= 1ULL << (hash >> 58 - 6 * word & 63)


cdef inline bint line_may_hold(const Line *line, uint64_t hash) noexcept:
    cdef uint64_t found = 1
    cdef int word
    for word in range(7):
        found &= line.words[word] >> (hash >> 58 - 6 * word & 63)
    return found


cdef inline uint64_t check_of(const Line *line, uint64_t salt) noexcept:
    cdef int word
    for word in range(7):
        salt = fold_multiply(salt ^ line.words[word], 0x9E3779B97F4A7C15ULL) + 1
    return salt
