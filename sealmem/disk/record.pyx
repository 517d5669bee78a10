"""A row as bytes, the same in every tier: two varints, the key and the value."""

cimport cython
from libc.stdlib cimport free, malloc

from sealmem.memory cimport fold_multiply, scramble

from sealmem.errors import CorruptionError


def key_prefix(uint32_t space):
    """What every key of the space starts with."""
    cdef uint8_t prefix[5]
    return prefix[:put_varint(prefix, space) - prefix]


@cython.final
cdef class Buffer(Region):
    cdef int grow(self, Py_ssize_t count) except -1:
        return self.resize(self.length + count + 512 + min(self.length >> 3, 1 << 16))

    cdef int add_bytes(self, bytes data) except -1:
        return self.add(<const char *>data, len(data))


@cython.final
cdef class Key:
    """A copy of a key, cheap enough to make for one scan. There is always room for one more byte."""

    def __cinit__(self):
        self.data, self.room = self.short_key, sizeof(self.short_key)

    def __dealloc__(self):
        if self.data != self.short_key:
            free(self.data)

    cdef int grow(self, Py_ssize_t size) except -1:
        cdef uint8_t *data = <uint8_t *>malloc(2 * size)
        if data == NULL:
            raise MemoryError
        memcpy(data, self.data, self.size)
        if self.data != self.short_key:
            free(self.data)
        self.data, self.room = data, 2 * size
        return 0


@cython.final
cdef class Record:
    cdef Py_ssize_t parse(self, const uint8_t *start, Py_ssize_t available) noexcept:
        """View the record at `start`, and return its size: 0 if it is not a whole record."""
        cdef Py_ssize_t at = 0
        cdef int64_t key_size = take_varint(start, &at, available)
        cdef int64_t tail = take_varint(start, &at, available)
        if (key_size | tail) < 0 or key_size + (tail >> FLAG_BITS) > available - at:
            return 0
        self.key, self.key_size, self.flags = start + at, key_size, tail & FLAG_MASK
        self.value, self.value_size = start + at + key_size, tail >> FLAG_BITS
        return at + key_size + self.value_size if self.is_sound() else 0

    cdef void write(self, uint8_t *out) noexcept:
        out = put_varint(put_varint(out, self.key_size), self.value_size << FLAG_BITS | self.flags)
        memcpy(out, self.key, self.key_size)
        if self.value_size:
            memcpy(out + self.key_size, self.value, self.value_size)

    cdef int append_to(self, Buffer buffer) except -1:
        self.write(buffer.extend(self.size()))
        return 0

    cdef Py_ssize_t view_in(self, Buffer buffer, Py_ssize_t offset) except -1:
        cdef Py_ssize_t size = self.parse(buffer.data + offset, buffer.length - offset)
        if not size:
            raise CorruptionError("a record in memory is damaged")
        return offset + size

    cdef int keep_in(self, Buffer buffer) except -1:
        buffer.clear()
        self.append_to(buffer)
        self.view_in(buffer, 0)
        return 0

    cdef bint view_parts(self, bytes key, bytes value, int flags) noexcept:
        self.key, self.key_size, self.flags = key, len(key), flags
        self.value, self.value_size = value, len(value)
        return self.is_sound()

    cdef void rehash(self, uint64_t seed, uint64_t mask) noexcept:
        # Filters hold this hash, so it is part of the file format.
        cdef uint64_t state = seed ^ self.key_size, word
        cdef Py_ssize_t at = 0
        while self.key_size - at > 8:
            memcpy(&word, self.key + at, 8)
            state = fold_multiply(state ^ word, 0x9E3779B97F4A7C15ULL) + seed
            at += 8
        word = 0
        while at < self.key_size:
            word = word << 8 | self.key[at]
            at += 1
        self.hash = scramble(fold_multiply(state, 0xD1342543DE82EF95ULL) ^ word)
        self.fingerprint = self.hash >> 32 & mask

    cpdef bytes key_bytes(self):
        return self.key[:self.key_size]

    cpdef bytes value_bytes(self):
        return self.value[:self.value_size] if self.value_size else b""
