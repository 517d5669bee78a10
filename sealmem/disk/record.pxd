cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from sealmem.memory cimport Meter, Region


cdef extern from *:
    uint64_t swap_bytes "__builtin_bswap64" (uint64_t number)

cdef enum:
    TOMBSTONE = 1
    SPELLED = 2
    LARGE_VALUE = 4
    EXPIRES = 8
    STAMPED = 16
    FLAG_BITS = 5
    FLAG_MASK = 31
    RECORD_HEAD = 3  # what a weight allows for the sizes before a key

cdef packed struct Reference:  # stands at the end of a record, in place of a large value
    uint64_t part
    uint32_t offset
    uint32_t stored_size
    uint32_t size


@cython.final
cdef class Buffer(Region):
    cdef readonly Py_ssize_t length

    cdef int grow(self, Py_ssize_t count) except -1
    cdef int add_bytes(self, bytes data) except -1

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

    cdef inline int add_varint(self, uint64_t number) except -1:
        put_varint(self.extend(varint_size(number)), number)
        return 0

    cdef inline int add_u32(self, uint32_t number) except -1:
        return self.add(&number, 4)

    cdef inline uint32_t u32_at(self, Py_ssize_t offset) noexcept:
        cdef uint32_t number
        memcpy(&number, self.data + offset, 4)
        return number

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
cdef class Key:
    cdef uint8_t *data
    cdef Py_ssize_t size, room
    cdef uint8_t short_key[56]

    cdef int grow(self, Py_ssize_t size) except -1

    cdef inline int splice(self, Py_ssize_t kept, const uint8_t *data, Py_ssize_t size) except -1:
        if kept + size >= self.room:
            self.grow(kept + size)
        memcpy(self.data + kept, data, size)
        self.size = kept + size
        return 0

    cdef inline bytes to_bytes(self):
        return self.data[:self.size]


@cython.final
cdef class Record:
    cdef readonly uint32_t space
    cdef readonly int flags
    cdef const uint8_t *key
    cdef const uint8_t *value
    cdef Py_ssize_t key_size, value_size, space_size
    cdef uint64_t hash
    cdef uint32_t fingerprint

    cdef Py_ssize_t parse(self, const uint8_t *start, Py_ssize_t available) noexcept
    cdef void write(self, uint8_t *out) noexcept
    cdef int append_to(self, Buffer buffer) except -1
    cdef Py_ssize_t view_in(self, Buffer buffer, Py_ssize_t offset) except -1
    cdef int keep_in(self, Buffer buffer) except -1
    cdef bint view_parts(self, bytes key, bytes value, int flags) noexcept
    cdef void rehash(self, uint64_t seed, uint64_t mask) noexcept
    cpdef bytes key_bytes(self)
    cpdef bytes value_bytes(self)

    cdef inline bint is_tombstone(self) noexcept:
        return self.flags & TOMBSTONE != 0

    cdef inline bint is_spelled(self) noexcept:
        return self.flags & SPELLED != 0

    cdef inline bint is_large(self) noexcept:
        return self.flags & LARGE_VALUE != 0

    cdef inline Py_ssize_t notes_size(self) noexcept:
        return (self.flags & EXPIRES) + (self.flags & STAMPED) // 2

    cdef inline bint expires(self) noexcept:
        return self.flags & EXPIRES != 0

    cdef inline double deadline(self) noexcept:
        cdef double deadline = -1
        if self.expires():
            memcpy(&deadline, self.value, 8)
        return deadline

    cdef inline int64_t stamp(self) noexcept:
        cdef int64_t stamp = 0
        if self.flags & STAMPED:
            memcpy(&stamp, self.value + (self.flags & EXPIRES), 8)
        return stamp

    cdef inline int begin_value(self, Buffer value, double deadline, int64_t stamp) except -1:
        value.clear()
        self.flags = EXPIRES * (deadline >= 0) | STAMPED * (stamp != 0)
        value.add(&deadline, self.flags & EXPIRES)
        return value.add(&stamp, 8 * (stamp != 0))

    cdef inline int end_value_as(self, Buffer value, Record other) except -1:
        value.add(other.value + other.notes_size(), other.value_size - other.notes_size())
        self.flags |= other.flags & (SPELLED | LARGE_VALUE)
        self.value, self.value_size = value.data, value.length
        return 0

    cdef inline const Reference *reference(self) noexcept:
        return <const Reference *>(self.value + self.value_size) - 1

    cdef inline bint is_sound(self) noexcept:
        """Read the space from the key, and check that the value has what the flags promise."""
        cdef int64_t space
        self.space_size = 0
        space = take_varint(self.key, &self.space_size, self.key_size)
        self.space = space
        return space >> 32 == 0 and (
            self.flags < LARGE_VALUE
            or self.value_size >= self.notes_size() + self.is_large() * <Py_ssize_t>sizeof(Reference)
        )

    cdef inline void use_key(self, Buffer key) noexcept:
        self.key, self.key_size = key.data, key.length
        self.drop_value()
        self.is_sound()

    cdef inline void use_key_of(self, Record other) noexcept:
        self.space, self.space_size = other.space, other.space_size
        self.hash, self.fingerprint = other.hash, other.fingerprint
        self.key, self.key_size = other.key, other.key_size
        self.drop_value()

    cdef inline int key_to(self, Buffer key) except -1:
        key.length = 0
        return key.add(self.key, self.key_size)

    cdef inline void drop_value(self) noexcept:
        self.flags, self.value_size = TOMBSTONE, 0

    cdef inline void use_value(self, Buffer value, bint is_spelled) noexcept:
        self.flags = self.flags & (EXPIRES | STAMPED) | SPELLED * is_spelled
        self.value, self.value_size = value.data, value.length

    cdef inline void use_value_of(self, Record other) noexcept:
        self.flags, self.value, self.value_size = other.flags, other.value, other.value_size

    cdef inline Py_ssize_t size(self) noexcept:
        return (
            varint_size(self.key_size) + varint_size(self.value_size << FLAG_BITS)
            + self.key_size + self.value_size
        )

    cdef inline int64_t weight(self) noexcept:
        cdef int64_t weight = RECORD_HEAD + self.key_size + self.value_size
        if self.flags & (TOMBSTONE | LARGE_VALUE) == 0:
            return weight
        return 0 if self.is_tombstone() else weight - <int64_t>sizeof(Reference) + self.reference().size

    cdef inline bint has_key_of(self, Record other) noexcept:
        return self.key_size == other.key_size and memcmp(self.key, other.key, self.key_size) == 0

    cdef inline bint has_value_of(self, Record other) noexcept:
        return (
            self.flags == other.flags and self.value_size == other.value_size
            and (self.value_size == 0 or memcmp(self.value, other.value, self.value_size) == 0)
        )

    cdef inline bint is_below(self, bytes bound) noexcept:
        return compare_keys(self.key, self.key_size, bound, len(bound)) < 0


cdef inline int varint_size(uint64_t number) noexcept:
    cdef int size = 1
    while number >= 128:
        number >>= 7
        size += 1
    return size


cdef inline uint8_t *put_varint(uint8_t *out, uint64_t number) noexcept:
    while number >= 128:
        out[0] = number & 127 | 128
        number >>= 7
        out += 1
    out[0] = number
    return out + 1


cdef inline int64_t take_varint(const uint8_t *data, Py_ssize_t *at, Py_ssize_t end) noexcept:
    """-1 if it is cut off, longer than six bytes or longer than it need be."""
    cdef int64_t number = 0, byte
    cdef int shift = 0
    if at[0] < end and data[at[0]] < 128:
        at[0] += 1
        return data[at[0] - 1]
    while at[0] < end and shift < 42:
        byte = data[at[0]]
        at[0] += 1
        number |= (byte & 127) << shift
        if byte < 128:
            return number if byte else -1
        shift += 7
    return -1


cdef inline Py_ssize_t shared_size(const uint8_t *left, const uint8_t *right, Py_ssize_t most) noexcept:
    """The length of the common start."""
    cdef Py_ssize_t at = 0
    cdef uint64_t one, other
    while at + 8 <= most:
        memcpy(&one, left + at, 8)
        memcpy(&other, right + at, 8)
        if one != other:
            return at + (trailing_zeros(one ^ other) >> 3)
        at += 8
    while at < most and left[at] == right[at]:
        at += 1
    return at


cdef extern from *:
    int trailing_zeros "__builtin_ctzll" (uint64_t number)


cdef inline Py_ssize_t compare_keys(
    const uint8_t *left, Py_ssize_t left_size, const uint8_t *right, Py_ssize_t right_size
) noexcept:
    cdef Py_ssize_t most = min(left_size, right_size), at = shared_size(left, right, most)
    return left_size - right_size if at == most else <int>left[at] - <int>right[at]
