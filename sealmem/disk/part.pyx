"""A *part* is a numbered series of frames that is only appended to, and a *volume* holds parts.

In a store's folder each part is a file. A temporary store's parts share one nameless file.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy

from sealmem.disk.frame cimport Header, frame_size
from sealmem.memory cimport Meter

import errno
import os

from sealmem.errors import CorruptionError, StateError, StorageError
from sealmem.sizes import format_size


cdef extern from * nogil:
    """
    #include <fcntl.h>
    #include <sys/stat.h>
    static void start_writeback(int file, int64_t offset, int64_t size) {
    #ifdef SYNC_FILE_RANGE_WRITE
        sync_file_range(file, offset, size, SYNC_FILE_RANGE_WRITE);
    #endif
    }
    static void free_blocks(int file, int64_t offset, int64_t size) {
    #ifdef FALLOC_FL_PUNCH_HOLE
        if (fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, size)) return;
    #endif
    }
    /* Asking for no times spares the next write an update of the inode, from Linux 6.13 on. */
    static int leads_to(const char *path, uint64_t inode, int64_t least_size) {
        struct stat status;
    #ifdef STATX_INO
        struct statx brief;
        if (!statx(AT_FDCWD, path, 0, STATX_INO | STATX_SIZE, &brief))
            return brief.stx_ino == inode && (int64_t)brief.stx_size >= least_size;
    #endif
        return !stat(path, &status) && status.st_ino == inode && status.st_size >= least_size;
    }
    """
    bint leads_to(const char *path, uint64_t inode, int64_t least_size)
    void start_writeback(int file, int64_t offset, int64_t size)
    void free_blocks(int file, int64_t offset, int64_t size)

cdef enum:
    ALIGNMENT = 4096  # of a direct read
    WRITEBACK_STEP = 2 << 20
    READ_AHEAD = 1 << 16

CHUNK_SIZE = WRITE_CHUNK


class MaxDiskError(StorageError):
    pass


def max_disk_error(most, advice="delete rows or raise it"):
    return MaxDiskError(
        errno.ENOSPC,
        f"the store has reached max_disk ({format_size(most)}, of which an eighth is kept for "
        f"deletes and merges); {advice}",
    )


cdef class Volume:
    def __init__(self):
        self.parts = {}
        self.next_number = 1
        self.aligned = Buffer(Meter())

    cpdef int check_writable(self) except -1:
        if not self.is_writable:
            raise StateError("a handle without the write lock was about to change the store's files")
        return 0

    def doubt(self, parts):
        cdef Part part
        self.has_doubts = True
        for part in parts:
            part.is_synced, part.is_doubted = False, True

    def clear_doubts(self):
        self.has_doubts = False


@cython.final
cdef class Part:
    def __init__(self, Volume volume not None, number, str name, length=0, base=0, room=0):
        self.volume, self.number, self.name = volume, number, name
        self.length, self.sent, self.base, self.room = length, length, base, room

    cdef File opened(self, bint direct):
        if self.file is None:
            self.volume.open_part(self)
        if self.file.direct != direct:
            self.file.set_direct(direct)
        return self.file

    cdef Py_ssize_t read_into(self, uint8_t *into, Py_ssize_t size, int64_t offset) except -1:
        cdef File file = self.opened(self.volume.direct and not self.is_journal)
        cdef Buffer aligned = self.volume.aligned
        cdef Py_ssize_t lead = offset % ALIGNMENT, whole, got
        self.volume.reads += 1
        if not file.direct:
            return file.read_at(into, size, self.base + offset)
        whole = (lead + size + ALIGNMENT - 1) & -ALIGNMENT
        aligned.clear()
        got = file.read_at(aligned.extend(whole), whole, self.base + offset - lead) - lead
        got = max(0, min(got, size))
        memcpy(into, aligned.data + lead, got)
        return got

    cpdef bytes read(self, Py_ssize_t size, int64_t offset):
        size = min(size, self.length - offset)
        if size <= 0 or offset < 0:
            return b""
        cdef bytes data = PyBytes_FromStringAndSize(NULL, size)
        cdef Py_ssize_t got = self.read_into(<uint8_t *><char *>data, size, offset)
        return data if got == size else data[:got]

    cdef int load(self, Frame frame, int kind, int64_t offset, Py_ssize_t size) except -1:
        if not frame.open(self.read(size, offset), 0, self.salt_at(offset)) or frame.kind != kind:
            frame.clear()
            raise self.damage(offset)
        return 0

    cdef int append(self, const uint8_t *data, Py_ssize_t size) except -1:
        cdef Volume volume = self.volume
        volume.check_writable()
        if volume.most and volume.size + size > volume.most:
            raise max_disk_error(volume.most)
        assert not self.room or self.length + size <= self.room
        cdef File file = self.opened(False)
        self.is_synced = False
        volume.writes += 1
        file.write_at(data, size, self.base + self.length)
        self.length += size
        volume.size += size
        # The sync that a checkpoint needs then has little to wait for. Most journals never need one.
        if self.length - self.sent > WRITEBACK_STEP and volume.is_durable and not self.is_journal:
            with nogil:
                start_writeback(file.descriptor, self.sent, (self.length - self.sent) & -ALIGNMENT)
            self.sent = self.length & -ALIGNMENT
        return 0

    def write(self, bytes data not None):
        self.append(data, len(data))

    cpdef int sync(self) except -1:
        if self.is_doubted:
            raise StorageError(errno.EIO, f"cannot sync {self.name}: an earlier sync of it failed")
        if self.is_synced:
            return 0
        cdef File file = self.opened(False)
        try:
            file.sync()
        except StorageError:  # Linux marks the pages clean, so another try would only seem to work
            self.volume.doubt([self])
            raise
        self.is_synced = True
        return 0

    def write_again(self):
        cdef int64_t offset
        self.volume.check_writable()
        for offset in range(0, self.length, WRITE_CHUNK):
            data = self.read(WRITE_CHUNK, offset)
            self.opened(False).write(data, self.base + offset)
        FrameReader(self).verify_from(0)  # only now, since the system cannot drop a dirty page
        self.is_doubted = False

    cpdef bint is_in_place(self) except -1:
        if self.path is None:
            self.inode = os.fstat(self.opened(False).descriptor).st_ino
            self.path = os.fsencode(self.name)
        return leads_to(self.path, self.inode, self.length)

    cpdef int set_length(self, int64_t length) except -1:
        self.volume.size += length - self.length
        self.length, self.sent = length, min(self.sent, length)
        return 0

    cpdef int cut(self, int64_t length) except -1:
        self.volume.check_writable()
        self.set_length(length)
        if self.room:
            with nogil:
                free_blocks(self.file.descriptor, self.base + length, self.room - length)
        else:
            self.is_synced = False
            self.opened(False).truncate(length)
        return 0

    def finish(self):
        """Nothing more will be appended."""
        if self.room:
            self.room = (self.length + ALIGNMENT) & -ALIGNMENT
        if self.volume.direct:
            self.sync()
            self.opened(False).drop_cache()

    cpdef object damage(self, int64_t offset):
        return CorruptionError(f"{self.name} is damaged at offset {offset}")


@cython.final
cdef class FrameReader:
    def __init__(self, Part part not None, int number_shift=32):
        self.part, self.frame, self.window = part, Frame(), b""
        self.number_shift = number_shift

    cpdef bint take(self, int64_t offset) except -1:
        if not frame_size(self.window, offset - self.window_at):
            self.fill(offset, READ_AHEAD)
        cdef Py_ssize_t size = frame_size(self.window, offset - self.window_at)
        if not 0 < size <= self.part.length - offset:
            return False
        if offset + size > self.window_at + len(self.window):
            self.fill(offset, max(size, READ_AHEAD))
        cdef uint64_t place = <uint64_t>self.part.number << self.number_shift | offset
        if not self.frame.open(self.window, offset - self.window_at, self.part.volume.store_id ^ place):
            return False
        self.offset, self.end = offset, offset + size
        return True

    cdef int fill(self, int64_t offset, Py_ssize_t size) except -1:
        PyErr_CheckSignals()
        self.window = b""
        self.window, self.window_at = self.part.read(size, offset), offset
        return 0

    def verify_from(self, int64_t offset):
        while offset < self.part.length:
            if not self.take(offset):
                raise self.part.damage(offset)
            offset = self.end

    def find_after(self, int64_t damaged):
        """A checksum is tied to its offset, so no other bytes can be mistaken for a frame."""
        cdef int64_t offset
        cdef const Header *header
        for offset in range(damaged + 1, self.part.length):
            if not frame_size(self.window, offset - self.window_at):
                self.fill(offset, READ_AHEAD)
                if not frame_size(self.window, 0):
                    break
            header = <const Header *>(<const char *>self.window + offset - self.window_at)
            if header.checksum and header.commits <= 1:
                if header.stored_size <= header.raw_size <= 255 * <int64_t>header.stored_size:
                    if self.take(offset):
                        return offset
        return self.part.length
