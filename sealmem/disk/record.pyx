"""A row as bytes, the same in every tier: three varints, the key and the value."""

cimport cython
from libc.string cimport memmove

from sealmem.memory cimport fold_multiply, scramble

from sealmem.errors import CorruptionError

cdef enum:
    TOMBSTONE = 1
    SPELLED = 2


@cython.final
cdef class Buffer(Region):
    cdef int grow(self, Py_ssize_t count) except -1:
        return self.resize(self.length + count + 512 + min(self.length >> 3, 1 << 16))

    cdef int write_to(self, File file, int64_t offset) except -1:
        return file.write_at(self.data, self.length, offset)


cdef inline uint8_t *put_varint(uint8_t *out, uint64_t number) noexcept:
    while number >= 128:
        out[0] = number & 127 | 128
        number >>= 7
        out += 1
    out[0] = number
    return out + 1


cdef inline int64_t take_varint(const uint8_t *data, Py_ssize_t *at, Py_ssize_t end) noexcept:
    """-1 if it is cut off, longer than five bytes or longer than it need be."""
    cdef int64_t number = 0, byte
    cdef int shift = 0
    while at[0] < end and shift < 35:
        byte = data[at[0]]
        at[0] += 1
        number |= (byte & 127) << shift
        if byte < 128:
            return number if byte or not shift else -1
        shift += 7
    return -1


cdef inline uint8_t *put_head(Record record, uint8_t *out) noexcept:
    cdef int flags = TOMBSTONE * record.is_tombstone + SPELLED * record.is_spelled
    out = put_varint(out, record.space)
    out = put_varint(out, record.key_size)
    out = put_varint(out, record.value_size << 2 | flags)
    if record.key_size:
        memcpy(out, record.key, record.key_size)
    return out + record.key_size


@cython.final
cdef class Record:
    def __init__(self, Meter meter not None):
        self.key_buffer = Buffer(meter)
        self.value_buffer = Buffer(meter)

    cdef Py_ssize_t parse(self, const uint8_t *start, Py_ssize_t available) noexcept:
        """View the record at `start`, and return its size: 0 if it is not a whole record."""
        cdef Py_ssize_t at = 0
        cdef int64_t space, key_size, tail
        if available > 2 and start[0] | start[1] < 128:
            space, key_size, at = start[0], start[1], 2
        else:
            space = take_varint(start, &at, available)
            key_size = take_varint(start, &at, available)
        tail = take_varint(start, &at, available)
        if (space | key_size | tail) < 0 or space >> 32 or key_size + (tail >> 2) > available - at:
            return 0
        self.space, self.start = space, start
        self.is_tombstone, self.is_spelled = tail & TOMBSTONE != 0, tail & SPELLED != 0
        self.key, self.key_size = start + at, key_size
        self.value, self.value_size = start + at + key_size, tail >> 2
        return at + key_size + self.value_size

    cdef void write(self, uint8_t *out) noexcept:
        out = put_head(self, out)
        if self.value_size:
            memcpy(out, self.value, self.value_size)

    cdef int append_to(self, Buffer buffer) except -1:
        self.write(buffer.extend(self.size()))
        return 0

    cdef int view_in(self, Buffer buffer, Py_ssize_t offset) except -1:
        if not self.parse(buffer.data + offset, buffer.length - offset):
            raise CorruptionError("a record in memory is damaged")
        return 0

    cdef const uint8_t *flatten(self) except NULL:
        """The record in one piece. A new one is joined inside its value buffer, to save a copy."""
        cdef Py_ssize_t head_size = self.size() - self.value_size
        cdef Buffer buffer = self.value_buffer
        if self.start == NULL:
            buffer.length = self.value_size
            buffer.extend(head_size)
            memmove(buffer.data + head_size, buffer.data, self.value_size)
            self.value = put_head(self, buffer.data)
            self.start = buffer.data
        return self.start

    cdef void rehash(self, uint64_t seed, uint64_t mask) noexcept:
        cdef uint64_t state = seed ^ (<uint64_t>self.space << 32 | self.key_size), word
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

    cdef int set_bytes(self, uint32_t space, bytes value) except -1:
        self.key_buffer.clear()
        self.use_key_buffer(space)
        self.value_buffer.clear()
        self.value_buffer.add(<const char *>value, len(value))
        self.use_value_buffer(False)
        return 0

    cdef bytes key_bytes(self):
        return self.key[:self.key_size]

    cdef bytes value_bytes(self):
        return self.value[:self.value_size]
