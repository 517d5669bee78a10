cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from sealmem.disk.record cimport FLAG_BITS, FLAG_MASK, Buffer, Key, Record, compare_keys, take_varint


cdef enum:
    MALFORMED = -2

cdef struct Block:
    const uint8_t *data
    Py_ssize_t end  # of the entries; the offsets of the restarts follow
    Py_ssize_t restarts

cdef struct Entry:
    const uint8_t *key  # what follows the bytes that it shares with the entry before
    const uint8_t *value
    Py_ssize_t shared, key_size, value_size, next
    int flags


cdef inline bint open_block(Block *block, const uint8_t *data, Py_ssize_t size) noexcept:
    cdef uint32_t restarts
    if size < 4:
        return False
    memcpy(&restarts, data + size - 4, 4)
    block[0] = Block(data, size - 4 - 4 * <Py_ssize_t>restarts, restarts)
    return restarts > 0 and block.end > 0


cdef inline Py_ssize_t restart_at(const Block *block, Py_ssize_t index) noexcept:
    cdef uint32_t offset
    memcpy(&offset, block.data + block.end + 4 * index, 4)
    return offset


cdef inline bint read_entry(const Block *block, Py_ssize_t at, Entry *entry) noexcept:
    cdef int64_t shared = take_varint(block.data, &at, block.end)
    cdef int64_t key_size = take_varint(block.data, &at, block.end)
    cdef int64_t tail = take_varint(block.data, &at, block.end)
    if (shared | key_size | tail) < 0 or key_size + (tail >> FLAG_BITS) > block.end - at:
        return False
    entry.shared, entry.key, entry.key_size = shared, block.data + at, key_size
    entry.value, entry.value_size, entry.flags = entry.key + key_size, tail >> FLAG_BITS, tail & FLAG_MASK
    entry.next = at + key_size + entry.value_size
    return True


cdef inline bint read_restart(const Block *block, Py_ssize_t index, Entry *entry) noexcept:
    return read_entry(block, restart_at(block, index), entry) and entry.shared == 0


cdef Py_ssize_t floor_restart(const Block *block, const uint8_t *key, Py_ssize_t size, bint strictly) noexcept
cdef int find_entry(const Block *block, const uint8_t *key, Py_ssize_t size, Entry *entry) noexcept


@cython.final
cdef class BlockBuilder:
    cdef Buffer out, restarts
    cdef Key last
    cdef Py_ssize_t count, interval, until_restart

    cdef int add(
        self, const uint8_t *key, Py_ssize_t key_size, const void *value, Py_ssize_t value_size, int flags
    ) except -1
    cdef int finish(self) except -1
    cdef int clear(self) except -1
