"""Blocks of records: packed, compressed when that pays, and checksummed. See docs/format.md.

Nothing read from a file is trusted: a length is used only after it has been held to what is there.
"""

cimport cython
from cpython.buffer cimport PyBUF_READ
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.string cimport memcpy

import lz4.block
import xxhash

cdef object compress = lz4.block.compress
cdef object decompress = lz4.block.decompress
cdef object digest = xxhash.xxh3_64_intdigest

cdef packed struct Header:
    uint64_t checksum
    uint32_t stored_size
    uint32_t raw_size  # larger than stored_size if the rows are compressed
    uint8_t count
    uint8_t commits

cdef enum:
    HEADER_SIZE = 18
    ALIGNMENT = 4096  # of a direct read
    LEAST_WORTH_COMPRESSING = 4  # a quarter of a block
    LONGEST_PAUSE = 7  # blocks that go raw, untried, after a long run that did not compress
    SAMPLE = 1 << 16
    BEST_LZ4_RATIO = 255
    LARGEST_RAW = (1 << 30) + (1 << 20)


cdef inline object window(const uint8_t *data, Py_ssize_t size):
    return PyMemoryView_FromMemory(<char *>data, size, PyBUF_READ) if size else b""


cdef bytes squeeze(const uint8_t *data, Py_ssize_t size, double least_ratio):
    """The bytes in lz4, or None if they do not shrink by that ratio."""
    if size > 2 * SAMPLE and squeeze(data + size // 2, SAMPLE, least_ratio) is None:
        return None
    cdef bytes packed = compress(window(data, size), "default", False)
    return packed if least_ratio * len(packed) < size else None


cdef uint64_t checksum(const Header *header, const uint8_t *payload, uint64_t salt) except? 0:
    cdef uint64_t fields = <uint64_t>header.raw_size << 32 | header.count << 8 | header.commits
    return digest(window(payload, header.stored_size), salt ^ fields * 0x9E3779B97F4A7C15ULL)


@cython.final
cdef class BlockWriter:
    def __init__(self, Meter meter not None, Py_ssize_t block_size, double least_ratio):
        self.least_ratio = least_ratio
        self.rows = Buffer(meter)
        self.capacity = block_size - HEADER_SIZE

    cdef int add(self, Record record) except -1:
        record.append_to(self.rows)
        self.count += 1
        return self.count - 1

    cdef int clear(self) except -1:
        self.count = 0
        return self.rows.clear()

    cdef int seal(self, Buffer out, uint64_t salt, bint commits) except -1:
        cdef Py_ssize_t size = self.rows.length
        cdef const uint8_t *payload = self.rows.data
        cdef Header header = Header(0, size, size, self.count, commits)
        cdef bytes packed = None
        if self.pause:
            self.pause -= 1
        elif size * LEAST_WORTH_COMPRESSING >= self.capacity:
            packed = squeeze(payload, size, self.least_ratio)
            self.last_pause = min(self.last_pause + 1, 8 * LONGEST_PAUSE) if packed is None else 0
            self.pause = self.last_pause // 8
        if packed is not None:
            payload, header.stored_size = packed, len(packed)
        header.checksum = checksum(&header, payload, salt)
        cdef uint8_t *start = out.extend(HEADER_SIZE + header.stored_size)
        memcpy(start, &header, HEADER_SIZE)
        if size:
            memcpy(start + HEADER_SIZE, payload, header.stored_size)
        self.raw_bytes += size
        self.stored_bytes += header.stored_size
        return self.clear()

    cdef Py_ssize_t write_alone(self, Record record, File file, int64_t offset, uint64_t salt) except -1:
        cdef Py_ssize_t size = record.size()
        cdef const uint8_t *payload = record.flatten()
        cdef Header header = Header(0, size, size, 1, False)
        cdef bytes packed = squeeze(payload, size, self.least_ratio)
        if packed is not None:
            payload, header.stored_size = packed, len(packed)
        header.checksum = checksum(&header, payload, salt)
        file.write_at(<uint8_t *>&header, HEADER_SIZE, offset)
        file.write_at(payload, header.stored_size, offset + HEADER_SIZE)
        self.raw_bytes += size
        self.stored_bytes += header.stored_size
        return HEADER_SIZE + header.stored_size


@cython.final
cdef class Block:
    def __init__(self, Meter meter not None):
        self.buffer = Buffer(meter)

    cdef int drop_rows(self) except -1:
        if self.expanded is not None:
            self.buffer.meter.add(-len(self.expanded))
            self.expanded = None
        self.identity = self.count = 0
        return 0

    cdef int clear(self) except -1:
        self.drop_rows()
        self.following = self.following_end = 0
        return self.buffer.clear()

    cdef bint load(self, File file, int64_t offset, int64_t end, Py_ssize_t hint, uint64_t salt) except -1:
        cdef Py_ssize_t lead = offset % ALIGNMENT if file.direct else 0
        cdef Py_ssize_t needed = min(hint, end - offset), size, got
        cdef int attempt
        for attempt in range(2):
            self.clear()
            if not HEADER_SIZE <= needed <= end - offset:
                return False
            size = (lead + needed + ALIGNMENT - 1) & -ALIGNMENT if file.direct else needed
            got = file.read_at(self.buffer.extend(size), size, offset - lead) - lead
            if got < HEADER_SIZE:
                return False
            needed = HEADER_SIZE + <Py_ssize_t>(<Header *>(self.buffer.data + lead)).stored_size
            if needed <= min(got, end - offset):
                self.following, self.following_end = lead, lead + min(got, end - offset)
                return self.load_following(salt)
        return False

    cdef bint load_following(self, uint64_t salt) except -1:
        cdef Py_ssize_t room = self.following_end - self.following - HEADER_SIZE
        if room < 0:
            return False
        cdef const uint8_t *start = self.buffer.data + self.following
        if <Py_ssize_t>(<const Header *>start).stored_size > room:
            return False
        self.drop_rows()
        self.following += HEADER_SIZE + <Py_ssize_t>(<const Header *>start).stored_size
        return self.verify(start, salt)

    cdef bint load_from(self, Buffer source, Py_ssize_t offset, uint64_t salt) except -1:
        self.clear()
        self.buffer.add(
            source.data + offset, HEADER_SIZE + (<Header *>(source.data + offset)).stored_size
        )
        return self.verify(self.buffer.data, salt)

    cdef int load_open(self, BlockWriter writer) except -1:
        return self.load_copy(writer.rows.data, writer.rows.length, writer.rows.length, writer.count)

    cdef int load_copy(self, const uint8_t *data, Py_ssize_t size, Py_ssize_t raw_size, int count) except -1:
        self.clear()
        if size == raw_size:
            self.buffer.add(data, size)
            data = self.buffer.data
        return self.unpack(data, size, raw_size, count)

    cdef bint verify(self, const uint8_t *start, uint64_t salt) except -1:
        cdef const Header *header = <const Header *>start
        cdef int64_t stored = header.stored_size, raw = header.raw_size
        if header.commits > 1 or not stored <= raw <= min(LARGEST_RAW, BEST_LZ4_RATIO * stored):
            return False
        if header.checksum != checksum(header, start + HEADER_SIZE, salt):
            return False
        self.commits, self.stored_size = header.commits, HEADER_SIZE + stored
        return self.unpack(start + HEADER_SIZE, stored, raw, header.count)

    cdef bint unpack(self, const uint8_t *data, Py_ssize_t size, Py_ssize_t raw_size, int count) except -1:
        if size != raw_size:
            try:
                self.expanded = decompress(window(data, size), raw_size)
            except lz4.block.LZ4BlockError:
                return False
            self.buffer.meter.add(len(self.expanded))
            if len(self.expanded) != raw_size:
                return False
            data = self.expanded
        self.rows, self.raw_size, self.count = data, raw_size, count
        self.at = self.next_row = 0
        return True

    cdef bint view(self, int row, Record record) noexcept:
        cdef Py_ssize_t size
        if row >= self.count:
            return False
        if row < self.next_row:
            self.at = self.next_row = 0
        while self.next_row <= row:
            size = record.parse(self.rows + self.at, self.raw_size - self.at)
            if size == 0:
                return False
            self.at += size
            self.next_row += 1
        return True
