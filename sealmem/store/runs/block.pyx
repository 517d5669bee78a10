"""Blocks: entries in key order, each leaving out what its key shares with the one before.

A *restart* is an entry with its whole key, so a search can begin there. Rows, fences and a file's
directory are all kept in blocks. No length or offset in one is trusted.
"""

cimport cython

from sealmem.disk.record cimport put_varint, shared_size
from sealmem.memory cimport Meter


cdef Py_ssize_t floor_restart(const Block *block, const uint8_t *key, Py_ssize_t size, bint strictly) noexcept:
    """The last restart whose key is at most this one, or `strictly` less; or else the first."""
    cdef Py_ssize_t low = 1, high = block.restarts, middle
    cdef Entry entry
    while low < high:
        middle = (low + high) >> 1
        if not read_restart(block, middle, &entry):
            return MALFORMED
        if compare_keys(entry.key, entry.key_size, key, size) + strictly <= 0:
            low = middle + 1
        else:
            high = middle
    return low - 1


cdef int find_entry(const Block *block, const uint8_t *key, Py_ssize_t size, Entry *entry) noexcept:
    """1 if the key is there, 0 if not, or MALFORMED. No key is put together on the way."""
    cdef Py_ssize_t at = floor_restart(block, key, size, False), matched = 0, common
    if at == MALFORMED or not read_restart(block, at, entry):
        return MALFORMED
    while True:
        if entry.shared <= matched:
            # An entry that shares more than `matched` differs from the key where the last one did.
            matched = entry.shared
            common = shared_size(entry.key, key + matched, min(entry.key_size, size - matched))
            matched += common
            if matched == size:
                return common == entry.key_size
            if common < entry.key_size and entry.key[common] > key[matched]:
                return 0
        if entry.next == block.end:
            return 0
        if not read_entry(block, entry.next, entry):
            return MALFORMED


def entries_of(bytes data not None):
    """A block's keys, values and flags, or None if it is malformed."""
    cdef Block block
    cdef Entry entry
    cdef bytes key = b""
    entries = []
    entry.next = 0
    if not open_block(&block, data, len(data)):
        return None
    while entry.next < block.end:
        if not read_entry(&block, entry.next, &entry) or entry.shared > len(key):
            return None
        key = key[:entry.shared] + entry.key[:entry.key_size]
        entries.append((key, entry.value[:entry.value_size], entry.flags))
    return entries


@cython.final
cdef class BlockBuilder:
    def __init__(self, Meter meter not None, Py_ssize_t interval):
        self.out, self.restarts, self.last = Buffer(meter), Buffer(meter), Key()
        self.interval = interval

    cdef int add(
        self, const uint8_t *key, Py_ssize_t key_size, const void *value, Py_ssize_t value_size, int flags
    ) except -1:
        cdef Py_ssize_t shared = 0
        if self.until_restart:
            shared = shared_size(self.last.data, key, min(self.last.size, key_size))
        else:
            self.restarts.add_u32(self.out.length)
            self.until_restart = self.interval
        self.until_restart -= 1
        self.count += 1
        cdef uint8_t *out = self.out.extend(18 + key_size - shared + value_size)
        out = put_varint(put_varint(out, shared), key_size - shared)
        out = put_varint(out, value_size << FLAG_BITS | flags)
        memcpy(out, key + shared, key_size - shared)
        out += key_size - shared
        if value_size:
            memcpy(out, value, value_size)
        self.out.length = out + value_size - self.out.data
        return self.last.splice(shared, key + shared, key_size - shared)

    cdef int finish(self) except -1:
        self.out.add(self.restarts.data, self.restarts.length)
        return self.out.add_u32(self.restarts.length >> 2)

    cdef int clear(self) except -1:
        self.count = self.until_restart = self.restarts.length = 0
        return self.out.clear()
