"""Frames: bytes that are checksummed, and compressed when that pays. Every file is made of them.

Nothing read from a file is trusted: a length is used only after it has been held to what is there.
"""

cimport cython
from cpython.buffer cimport PyBuffer_FillInfo
from libc.string cimport memcpy

import lz4.block
import xxhash

cdef object compress = lz4.block.compress
cdef object decompress = lz4.block.decompress
cdef object digest = xxhash.xxh3_64_intdigest

HEADER_SIZE = sizeof(Header)

cdef enum:
    SAMPLE = 1 << 16
    BEST_LZ4_RATIO = 255
    LARGEST_RAW = (1 << 30) + (1 << 20)


@cython.final
cdef class Window:
    """Shows raw memory to a library, for less than a memoryview costs."""

    cdef const uint8_t *data
    cdef Py_ssize_t size

    def __getbuffer__(self, Py_buffer *view, int flags):
        PyBuffer_FillInfo(view, self, <void *>self.data, self.size, True, flags)


cdef inline object window_on(const uint8_t *data, Py_ssize_t size):
    if not size:
        return b""
    cdef Window window = Window.__new__(Window)
    window.data, window.size = data, size
    return window


cdef bytes squeeze(const uint8_t *data, Py_ssize_t size, double least_ratio):
    """The bytes in lz4, or None if they do not shrink by that ratio."""
    if size > 2 * SAMPLE and squeeze(data + size // 2, SAMPLE // 8, least_ratio) is None:
        return None
    cdef bytes packed = compress(window_on(data, size), store_size=False)
    return packed if least_ratio * len(packed) < size else None


cdef bytes expand(const uint8_t *data, Py_ssize_t size, Py_ssize_t raw_size):
    """None if that is not lz4 for so many bytes."""
    cdef bytes raw
    try:
        raw = decompress(window_on(data, size), raw_size)
    except lz4.block.LZ4BlockError:
        return None
    return raw if len(raw) == raw_size else None


cdef uint64_t checksum(const Header *header, const uint8_t *payload, uint64_t salt) except? 0:
    cdef uint64_t fields = <uint64_t>header.raw_size << 32 | header.kind << 8 | header.commits
    return digest(window_on(payload, header.stored_size), salt ^ fields * 0x9E3779B97F4A7C15ULL)


cdef int make_header(
    Header *header, const uint8_t *payload, Py_ssize_t stored_size, Py_ssize_t raw_size, int kind,
    bint commits, uint64_t salt,
) except -1:
    header[0] = Header(0, stored_size, raw_size, kind, commits)
    header.checksum = checksum(header, payload, salt)
    return 0


cdef Py_ssize_t append_frame(
    Buffer out, const uint8_t *data, Py_ssize_t size, int kind, bint commits, uint64_t salt,
    double least_ratio,
) except -1:
    """Return the size of the payload as stored. With a ratio of 0, lz4 is not tried."""
    cdef Header header
    cdef Py_ssize_t stored_size = size
    cdef bytes packed = squeeze(data, size, least_ratio) if least_ratio else None
    if packed is not None:
        data, stored_size = packed, len(packed)
    make_header(&header, data, stored_size, size, kind, commits, salt)
    out.add(&header, sizeof(Header))
    out.add(data, stored_size)
    return stored_size


cpdef Py_ssize_t frame_size(bytes window, Py_ssize_t at) noexcept:
    if not 0 <= at <= len(window) - <Py_ssize_t>sizeof(Header):
        return 0
    return sizeof(Header) + (<const Header *>(<const char *>window + at)).stored_size


@cython.final
cdef class Frame:
    cpdef bint open(self, bytes window, Py_ssize_t at, uint64_t salt) except -1:
        self.clear()
        if not 0 < frame_size(window, at) <= len(window) - at:
            return False
        cdef const Header *header = <const Header *>(<const char *>window + at)
        cdef const uint8_t *payload = <const uint8_t *>(header + 1)
        cdef int64_t stored = header.stored_size, raw = header.raw_size
        if header.commits > 1 or not stored <= raw <= min(LARGEST_RAW, BEST_LZ4_RATIO * stored):
            return False
        if header.checksum != checksum(header, payload, salt):
            return False
        self.owner, self.data = window, payload
        if raw != stored:
            self.owner = expand(payload, stored, raw)
            if self.owner is None:
                return False
            self.data = self.owner
        self.size, self.stored_size = raw, sizeof(Header) + stored
        self.kind, self.commits = header.kind, header.commits
        return True

    cpdef bytes payload(self):
        return self.data[:self.size] if self.size else b""
