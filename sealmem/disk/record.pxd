cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from sealmem.disk.file cimport File
from sealmem.memory cimport Meter, Region


cdef extern from *:
    uint64_t swap_bytes "__builtin_bswap64" (uint64_t number)


@cython.final
cdef class Buffer(Region):
    cdef readonly Py_ssize_t length

    cdef int grow(self, Py_ssize_t count) except -1
    cdef int write_to(self, File file, int64_t offset) except -1

    cdef inline uint8_t *extend(self, Py_ssize_t count) except NULL:
        if self.length + count >= self.size:
            self.grow(count)
        self.length += count
        return self.data + self.length - count

    cdef inline int add(self, const void *data, Py_ssize_t count) except -1:
        if count:
            memcpy(self.extend(count), data, count)
        return 0

    cdef inline int add_byte(self, uint8_t byte) except -1:
        self.extend(1)[0] = byte
        return 0

    cdef inline int add_big_endian(self, uint8_t lead, uint64_t number, int width) except -1:
        cdef uint8_t *out = self.extend(9)
        cdef uint64_t swapped = swap_bytes(number << (64 - 8 * width & 63))
        out[0] = lead
        memcpy(out + 1, &swapped, 8)
        self.length -= 8 - width
        return 0

    cdef inline int clear(self) except -1:
        self.length = 0
        return self.resize(4096) if self.size > 1 << 17 else 0


@cython.final
cdef class Record:
    cdef readonly uint32_t space
    cdef bint is_tombstone, is_spelled
    cdef const uint8_t *key
    cdef const uint8_t *value
    cdef const uint8_t *start
    cdef Py_ssize_t key_size, value_size
    cdef uint64_t hash
    cdef uint32_t fingerprint
    cdef Buffer key_buffer, value_buffer

    cdef Py_ssize_t parse(self, const uint8_t *start, Py_ssize_t available) noexcept
    cdef void write(self, uint8_t *out) noexcept
    cdef int append_to(self, Buffer buffer) except -1
    cdef int view_in(self, Buffer buffer, Py_ssize_t offset) except -1
    cdef const uint8_t *flatten(self) except NULL
    cdef void rehash(self, uint64_t seed, uint64_t mask) noexcept
    cdef int set_bytes(self, uint32_t space, bytes value) except -1
    cdef bytes key_bytes(self)
    cdef bytes value_bytes(self)

    cdef inline void use_key_buffer(self, uint32_t space) noexcept:
        self.space = space
        self.key, self.key_size = self.key_buffer.data, self.key_buffer.length
        self.drop_value()

    cdef inline void use_key_of(self, Record other) noexcept:
        self.space, self.hash, self.fingerprint = other.space, other.hash, other.fingerprint
        self.key, self.key_size = other.key, other.key_size
        self.drop_value()

    cdef inline void drop_value(self) noexcept:
        self.is_tombstone, self.is_spelled = True, False
        self.value_size, self.start = 0, NULL

    cdef inline void use_value_buffer(self, bint is_spelled) noexcept:
        self.is_tombstone, self.is_spelled = False, is_spelled
        self.value, self.value_size = self.value_buffer.data, self.value_buffer.length
        self.start = NULL

    cdef inline Py_ssize_t size(self) noexcept:
        return (
            varint_size(self.space) + varint_size(self.key_size) + varint_size(self.value_size << 2)
            + self.key_size + self.value_size
        )

    cdef inline bint has_key_of(self, Record other) noexcept:
        return (
            self.key_size == other.key_size and self.space == other.space
            and memcmp(self.key, other.key, self.key_size) == 0
        )


cdef inline int varint_size(uint64_t number) noexcept:
    cdef int size = 1
    while number >= 128:
        number >>= 7
        size += 1
    return size
