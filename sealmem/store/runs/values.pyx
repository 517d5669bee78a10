"""Large values lie in files of their own, so that merges and searches neither read nor copy them.

A value is a series of frames. The record keeps its notes and spelling, and ends with a reference.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint8_t

from sealmem.disk.frame cimport Header, Kind, make_header, squeeze
from sealmem.disk.record cimport LARGE_VALUE
from sealmem.memory cimport Meter

from contextlib import suppress

from sealmem.disk.folder import VALUES
from sealmem.errors import CorruptionError, StorageError
from sealmem.store import limits

cdef enum:
    PIECE = 1 << 18
    MOST_AHEAD = 1 << 20
    BEST_LZ4_RATIO = 255

cdef double LEAST_RATIO = limits.LEAST_RATIO


@cython.final
cdef class LargeValues:
    def __init__(self, Volume volume not None, Py_ssize_t smallest):
        self.volume, self.smallest, self.may_write = volume, smallest, True
        self.unpacker = Unpacker(False)
        self.light, self.frame = Record(), Frame()
        self.light_value = Buffer(Meter())

    cdef Record lighten(self, Record record):
        self.unpacker.begin(record)
        self.unpacker.skip(record.is_spelled())
        cdef Py_ssize_t lead = self.unpacker.at - record.value, size = record.value_size - lead
        cdef Py_ssize_t done = 0, room = size + (size + PIECE - 1) // PIECE * sizeof(Header), piece
        cdef const uint8_t *data = record.value + lead
        cdef list ahead = []  # as many pieces as it takes to tell whether it needs a file to itself
        cdef int64_t stored = 0
        while done < size and stored <= min(self.file_size >> 1, MOST_AHEAD):
            piece = min(PIECE, size - done)
            packed = squeeze(data + done, piece, LEAST_RATIO)
            ahead.append(packed)
            stored += piece if packed is None else len(packed)
            room -= 0 if packed is None else piece - len(packed)
            done += piece
        cdef Part part = self.target_for(room)
        cdef int64_t start = part.length
        ahead.reverse()
        try:
            done = 0
            while done < size:
                piece = min(PIECE, size - done)
                self.write_piece(part, data + done, piece, ahead.pop() if ahead else squeeze(data + done, piece, LEAST_RATIO))
                done += piece
        except BaseException:
            with suppress(StorageError):
                part.cut(start)
            raise
        return self.refer(record, lead, part, start, size)

    cdef Record relocate(self, Record record):
        cdef Part part = self.target_for(record.reference().stored_size)
        cdef int64_t start = part.length
        try:
            self.read(record, None, part)
        except BaseException:
            with suppress(StorageError):
                part.cut(start)
            raise
        return self.refer(record, record.value_size - sizeof(Reference), part, start, record.reference().size)

    cdef int load(self, Record record, Record whole, Buffer into) except -1:
        into.clear()
        into.add(record.value, record.value_size - sizeof(Reference))
        self.read(record, into, None)
        whole.use_key_of(record)
        whole.flags, whole.value, whole.value_size = record.flags & ~LARGE_VALUE, into.data, into.length
        return 0

    cpdef int verify(self, Record record) except -1:
        return self.read(record, None, None)

    cdef int count_in(self, Record record, dict sizes) except -1:
        number = record.reference().part
        sizes[number] = sizes.get(number, 0) + record.reference().stored_size
        return 0

    cdef int64_t part_of(self, Record record) noexcept:
        return record.reference().part

    cdef Part source_of(self, Record record):
        part = self.volume.parts.get(record.reference().part)
        if part is None:
            raise CorruptionError(f"a row refers to value file {record.reference().part}, which is missing")
        return <Part>part

    cdef int read(self, Record record, Buffer into, Part copy_to) except -1:
        cdef Reference reference = record.reference()[0]
        cdef Part part = self.source_of(record)
        cdef int64_t offset = reference.offset, end = offset + reference.stored_size, left = reference.size
        cdef Frame frame = self.frame
        if into is not None and left > PIECE:  # in one step, which gets huge pages
            into.grow(min(left, BEST_LZ4_RATIO * (min(end, part.length) - min(offset, part.length))))
        while offset < end:
            PyErr_CheckSignals()
            part.load(frame, Kind.VALUE, offset, min(end - offset, PIECE + <int64_t>sizeof(Header)))
            left -= frame.size
            if left < 0:
                break
            if into is not None:
                into.add(frame.data, frame.size)
            if copy_to is not None:
                self.write_piece(copy_to, frame.data, frame.size, squeeze(frame.data, frame.size, LEAST_RATIO))
            offset += frame.stored_size
            frame.clear()
        if left:
            raise part.damage(reference.offset)
        return 0

    cdef Part target_for(self, int64_t room):
        """One that takes over half a file has a file to itself, and so never has to be moved."""
        cdef Part part = self.current
        if 2 * room > self.file_size:
            return self.volume.create(VALUES, room)
        if part is not None and part.is_doubted:
            part = None
        if part is None or part.length + room > min(self.file_size, part.room or self.file_size):
            self.current = None
            if part is not None:
                part.finish()
            self.current = self.volume.create(VALUES, self.file_size)
        return self.current

    cdef int write_piece(self, Part part, const uint8_t *data, Py_ssize_t size, bytes packed) except -1:
        cdef Header header
        cdef Py_ssize_t stored_size = size
        if packed is not None:
            data, stored_size = packed, len(packed)
        make_header(&header, data, stored_size, size, Kind.VALUE, False, part.salt_at(part.length))
        part.append(<uint8_t *>&header, sizeof(Header))
        part.append(data, stored_size)
        self.volume.raw_bytes += size
        self.volume.stored_bytes += stored_size
        self.written += stored_size
        return PyErr_CheckSignals()

    cdef Record refer(self, Record record, Py_ssize_t lead, Part part, int64_t start, int64_t size):
        cdef Reference reference = Reference(part.number, start, part.length - start, size)
        cdef Record light = self.light
        if part is not self.current:
            part.finish()
        self.light_value.clear()
        self.light_value.add(record.value, lead)
        self.light_value.add(&reference, sizeof(Reference))
        light.use_key_of(record)
        light.flags = record.flags | LARGE_VALUE
        light.value, light.value_size = self.light_value.data, self.light_value.length
        return light

    def file_named_in(self, bytes key not None, bytes value not None, int flags):
        cdef Record record = self.light
        return record.reference().part if record.view_parts(key, value, flags) and record.is_large() else 0

    def whole_of(self, bytes key not None, bytes value not None, int flags):
        cdef Record whole = Record()
        cdef Buffer into = Buffer(Meter())
        if not self.file_named_in(key, value, flags):
            return key, value, flags
        self.load(self.light, whole, into)
        return key, whole.value_bytes(), whole.flags
