"""Numbers a log's keys in order of first appearance, and gathers accesses into batches."""

cimport cython
from cpython.buffer cimport (
    PyBUF_READ, PyBUF_SIMPLE, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
)
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.stdint cimport UINT64_MAX
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy

from sealmem.memory cimport fold_multiply, scramble

import numpy as np

from sealmem.analysis.logs import chunks
from sealmem.errors import TraceError


cdef extern from *:
    void __builtin_prefetch(const void *address)
    bint __builtin_mul_overflow(uint64_t a, uint64_t b, uint64_t *product)
    int __builtin_ctzll(uint64_t value)

cdef enum:
    UNSIGNED = 1
    NEGATIVE = 2
    TEXT = 3

cdef enum:
    # Runs of integers share a hash and so lie side by side: scans then miss the cache less.
    RUN = 16
    STRIDE = RUN + 1
    LOOKAHEAD = 16
    NEIGHBOURHOOD = 256
    SMALL = 1 << 24
    GROWTH = 512
    BATCH = 1 << 15
    MOST_FROM_A_ROW = 1 << 22

cdef int NOT_SAMPLED = chunks.NOT_SAMPLED


cdef inline uint64_t home(uint32_t space, uint64_t value) noexcept:
    return scramble((value // RUN) ^ (<uint64_t>space << 40)) + value % RUN


cdef inline uint64_t hash_text(const uint8_t *text, Py_ssize_t length) noexcept:
    cdef uint64_t state = length, word
    cdef Py_ssize_t at
    while length >= 8:
        memcpy(&word, text, 8)
        state = fold_multiply(state ^ word ^ 0x2545F4914F6CDD1DULL, 0x9E3779B97F4A7C15ULL)
        text += 8
        length -= 8
    word = 0
    for at in range(length):
        word = word << 8 | text[at]
    return scramble(scramble(state) ^ word)


def load(Region region not None, array):
    cdef Py_buffer view
    PyObject_GetBuffer(np.ascontiguousarray(array, np.int64), &view, PyBUF_SIMPLE)
    try:
        region.resize(view.len)
        if view.len:
            memcpy(region.data, view.buf, view.len)
    finally:
        PyBuffer_Release(&view)


def to_array(Region region not None, dtype):
    return np.frombuffer((<char *>region.data)[:region.size] if region.size else b"", dtype)


def gather(Region region not None, indexes, dtype):
    if not region.size:
        return np.empty(0, dtype).take(indexes)
    # `take` copies, so the view is gone before the region can move.
    view = PyMemoryView_FromMemory(<char *>region.data, region.size, PyBUF_READ)
    return np.frombuffer(view, dtype).take(indexes)


@cython.final
cdef class Keys:
    def __cinit__(self, double sample=1):
        self.highest_kept = <uint64_t>(sample * 2.0**64) if sample < 1 else UINT64_MAX
        # Small integers of the first table index this directly. Only touched pages take memory.
        # A sample would touch them all for its few keys.
        self.small_end = SMALL if sample == 1 else 0
        self.small = <int32_t *>calloc(self.small_end + 1, sizeof(int32_t))
        if self.small == NULL:
            raise MemoryError
        self.meter = Meter()
        self.buckets, self.texts = Region(self.meter), Region(self.meter)
        self.positions, self.spaces = Ints(self.meter), Ints(self.meter)
        self.text_ends = Ints(self.meter)
        self.rehash(256)

    def __dealloc__(self):
        free(self.small)

    def __len__(self):
        return self.count

    def integer(self, int table, value):
        if 0 <= value < 1 << 64:
            return self.number(table << 2 | UNSIGNED, value)
        text = b"%d" % value
        return self.spelled(table, text, len(text))

    def reads(self, array):
        cdef Py_buffer given, made
        cdef bint is_signed = array.dtype.kind == "i"
        cdef Py_ssize_t at, count = len(array)
        cdef uint64_t *values
        cdef uint64_t value
        cdef uint32_t kind
        codes = np.empty(count, np.uint32)
        PyObject_GetBuffer(np.ascontiguousarray(array, np.int64), &given, PyBUF_SIMPLE)
        PyObject_GetBuffer(codes, &made, PyBUF_WRITABLE)
        try:
            values = <uint64_t *>given.buf
            for at in range(count):
                value = values[min(at + LOOKAHEAD, count - 1)]
                if value < self.small_end:
                    __builtin_prefetch(self.small + value)
                else:
                    value = home(UNSIGNED, value) & self.mask
                    __builtin_prefetch(<Bucket *>self.buckets.data + value)
                value = values[at]
                kind = NEGATIVE if is_signed and value >> 63 else UNSIGNED
                (<uint32_t *>made.buf)[at] = <uint32_t>self.number(kind, value) << 2
        finally:
            PyBuffer_Release(&given)
            PyBuffer_Release(&made)
        return codes

    def written(self, int table, bytes text not None):
        return self.spelled(table, text, len(text))

    def add(self, int table, bytes text not None):
        if not self.keeps(table << 2 | TEXT, hash_text(text, len(text))):
            return NOT_SAMPLED
        return self.append(table << 2 | TEXT, self.count, text, len(text))

    def text(self, Py_ssize_t id):
        if not 0 <= id < self.count:
            raise IndexError(id)
        cdef uint64_t space = self.spaces.get(id)
        cdef uint64_t value = <uint64_t>self.positions.get(id) - (space >> 2 << 48)
        cdef Py_ssize_t start = self.text_ends.get(id), end = self.text_ends.get(id + 1)
        if space & 3 == TEXT:
            return (<char *>self.texts.data)[start:end] if end > start else b""
        return b"%d" % (<object>value if space & 3 == UNSIGNED else <object><int64_t>value)

    def tables(self):
        return to_array(self.spaces, np.int64)[:self.count] >> 2

    def ids_of_text(self):
        return np.flatnonzero(to_array(self.spaces, np.int64)[:self.count] & 3 == TEXT)

    cdef inline int number(self, uint32_t space, uint64_t value) except -1:
        if space != UNSIGNED or value >= self.small_end:
            return self.hashed_number(space, value)
        if not self.small[value]:
            self.small[value] = self.append(space, value, NULL, 0) + 1
        return self.small[value] - 1

    cdef int hashed_number(self, uint32_t space, uint64_t value) except -1:
        if not self.keeps(space, value):
            return NOT_SAMPLED
        cdef Bucket *buckets = <Bucket *>self.buckets.data
        cdef uint64_t at = home(space, value) & self.mask
        while buckets[at].space:
            if buckets[at].value == value and buckets[at].space == space:
                return buckets[at].id
            at = (at + STRIDE) & self.mask
        cdef uint64_t position = value + (<uint64_t>(space >> 2) << 48)
        return self.fill(at, space, value, self.append(space, position, NULL, 0))

    cdef inline bint keeps(self, uint32_t space, uint64_t value) noexcept:
        if self.highest_kept == UINT64_MAX:
            return True
        # Neighbouring blocks tend to be equally busy. Steps of the golden ratio from a random start
        # give each key the same chance, and take an even share of every neighbourhood.
        cdef uint64_t start = scramble(scramble(value // NEIGHBOURHOOD) + space)
        return start + value * 0x9E3779B97F4A7C15ULL <= self.highest_kept

    cdef int spelled(self, int table, const uint8_t *text, Py_ssize_t length) except -1:
        """The id of a key in a text log. It is an integer only if written as Python would."""
        cdef uint64_t value
        if parse_digits(text, length, &value) and (text[0] != c"0" or length == 1):
            return self.number(table << 2 | UNSIGNED, value)
        if length > 1 and text[0] == c"-" and text[1] != c"0":
            if parse_digits(text + 1, length - 1, &value) and value <= 1ULL << 63:
                return self.number(table << 2 | NEGATIVE, 0 - value)
        value = hash_text(text, length)
        cdef uint32_t space = table << 2 | TEXT
        if not self.keeps(space, value):
            return NOT_SAMPLED
        cdef Bucket *buckets = <Bucket *>self.buckets.data
        cdef uint64_t at = home(space, value) & self.mask
        while buckets[at].space:
            if buckets[at].value == value and buckets[at].space == space:
                if self.has_text(buckets[at].id, text, length):
                    return buckets[at].id
            at = (at + STRIDE) & self.mask
        return self.fill(at, space, value, self.append(space, self.count, text, length))

    cdef void fetch_ahead(self, Spelling *keys, int count) noexcept:
        """Finding a text key misses the cache three times in a row. Here the keys wait together."""
        cdef Bucket *buckets = <Bucket *>self.buckets.data
        cdef Bucket *bucket
        cdef int at
        for at in range(count):
            keys[at].hash = home(keys[at].table << 2 | TEXT, hash_text(keys[at].text, keys[at].length))
            __builtin_prefetch(buckets + (keys[at].hash & self.mask))
        for at in range(count):
            bucket = buckets + (keys[at].hash & self.mask)
            keys[at].id = bucket.id if bucket.space else -1
            if bucket.space:
                __builtin_prefetch(<int64_t *>self.text_ends.data + bucket.id)
        for at in range(count):
            if keys[at].id >= 0 and self.texts.size:
                __builtin_prefetch(self.texts.data + self.text_ends.get(keys[at].id))

    cdef bint has_text(self, int id, const uint8_t *text, Py_ssize_t length) noexcept:
        cdef Py_ssize_t start = self.text_ends.get(id)
        if self.text_ends.get(id + 1) - start != length:
            return False
        return length == 0 or memcmp(self.texts.data + start, text, length) == 0

    cdef int append(
        self, uint32_t space, uint64_t position, const uint8_t *text, Py_ssize_t length
    ) except -1:
        if self.count == NOT_SAMPLED:
            raise TraceError(f"a log cannot have more than {self.count:,} distinct keys")
        if length:
            self.texts.resize(self.texts.size + length)
            memcpy(self.texts.data + self.texts.size - length, text, length)
        if self.count == self.positions.length():
            self.text_ends.set_length(self.count + GROWTH + 1)
            self.spaces.set_length(self.count + GROWTH)
            self.positions.set_length(self.count + GROWTH)
        self.text_ends.set(self.count + 1, self.texts.size)
        self.spaces.set(self.count, space)
        self.positions.set(self.count, position)
        self.count += 1
        return self.count - 1

    cdef int fill(self, uint64_t at, uint32_t space, uint64_t value, int id) except -1:
        (<Bucket *>self.buckets.data)[at] = Bucket(value, space, id)
        self.hashed += 1
        if 2 * self.hashed > self.mask:
            self.rehash(2 * (self.mask + 1))
        return id

    cdef void rehash(self, uint64_t count) except *:
        cdef Region grown = Region(self.meter)
        grown.resize_zeroed(count * sizeof(Bucket))
        cdef Bucket *old = <Bucket *>self.buckets.data
        cdef Bucket *new = <Bucket *>grown.data
        cdef uint64_t index, at
        for index in range(self.buckets.size // sizeof(Bucket)):
            if old[index].space:
                at = home(old[index].space, old[index].value) & (count - 1)
                while new[at].space:
                    at = (at + STRIDE) & (count - 1)
                new[at] = old[index]
        self.buckets, self.mask = grown, count - 1


@cython.final
cdef class Batch:
    def __init__(self, Keys keys not None, int64_t page_size):
        self.keys, self.page_size = keys, max(page_size, 1)
        self.codes, self.sizes = Ints(keys.meter), Ints(keys.meter)
        self.times, self.ttls = Floats(keys.meter), Floats(keys.meter)

    cpdef int add(self, int64_t id, int op, int64_t size) except -1:
        if self.count == self.codes.length():
            self.sizes.set_length(self.count + GROWTH)
            self.times.set_length(self.count + GROWTH)
            self.ttls.set_length(self.count + GROWTH)
            self.codes.set_length(self.count + GROWTH)
        self.codes.set(self.count, id << 2 | op)
        self.sizes.set(self.count, size)
        if self.keeps_times:
            self.times.set(self.count, self.time)
            self.ttls.set(self.count, self.ttl)
        self.count += 1

    cpdef bint add_pages(
        self, int table, uint64_t block, uint64_t block_size, uint64_t size, int op
    ) except -1:
        cdef uint64_t start = 0, page, last, page_size = self.page_size
        if __builtin_mul_overflow(block, block_size, &start) or (start | size) >> 63:
            return False
        page, last = start, start + size - (size > 0)
        if page_size & (page_size - 1):
            page, last = page // page_size, last // page_size
        else:  # a division would take longer than the rest of the row
            page, last = page >> __builtin_ctzll(page_size), last >> __builtin_ctzll(page_size)
        if last - page >= MOST_FROM_A_ROW:
            return False
        while page <= last:
            self.add(self.keys.number(table << 2 | UNSIGNED, page), op, self.page_size)
            page += 1
        return True

    cpdef bint repeat(self, Py_ssize_t start, uint64_t times) except -1:
        cdef Py_ssize_t at, length = self.count - start
        if not 0 <= start <= self.count:
            raise IndexError(start)
        if times > MOST_FROM_A_ROW or times * length > MOST_FROM_A_ROW:
            self.count = start
            return False
        if times == 0:
            self.count = start
        for at in range(start, start + (<Py_ssize_t>times - 1) * length):
            self.add(self.codes.get(at) >> 2, self.codes.get(at) & 3, self.sizes.get(at))
        return True

    cpdef bint is_full(self) noexcept:
        return self.count >= BATCH

    def take(self):
        count, self.count = self.count, 0
        return chunks.Chunk(
            to_array(self.codes, np.int64)[:count].astype(np.uint32),
            to_array(self.sizes, np.int64)[:count] if self.keeps_sizes else None,
            to_array(self.times, np.float64)[:count] if self.keeps_times else None,
            to_array(self.ttls, np.float64)[:count] if self.keeps_ttls else None,
        )
