"""An open data file."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.memoryview cimport PyMemoryView_FromMemory
from cpython.buffer cimport PyBUF_READ, PyBUF_WRITE
from libc.errno cimport EINTR, EINVAL, ENOSPC, errno
from libc.stdint cimport INT64_MAX
from posix.stat cimport fstat, struct_stat
from posix.uio cimport pwritev
from posix.unistd cimport close, lseek, pread, pwrite

from sealmem.forks cimport keep_from_children

import fcntl
import os

from sealmem.errors import StorageError

cdef bint NEEDS_FULL_SYNC = hasattr(fcntl, "F_FULLFSYNC")  # on macOS, fsync stops at the drive's cache
cdef Py_ssize_t MOST_PARTS = os.sysconf("SC_IOV_MAX")


def storage_error(verb, name, error):
    """Name the file and the step in an error from the system."""
    if isinstance(error, StorageError):
        return error
    return StorageError(error.errno, f"cannot {verb} {name}: {error.strerror or error}")


cdef class File:
    """Owns a descriptor. Every failure is a StorageError.

    A subclass may override the `raw_` methods, each of which is one system call and may fall short.
    Without one, reads and writes go from compiled code straight to the system. Those, `sync`,
    `truncate` and `size` then start no garbage collection, which could run a finalizer mid-I/O.
    """

    def __cinit__(self):
        self.descriptor = -1

    def __init__(self, int descriptor, str name):
        self.descriptor = descriptor
        self.name = name
        self.replaced = type(self) is not File

    def __dealloc__(self):
        if self.descriptor >= 0:
            keep_from_children(self.descriptor, False)
            close(self.descriptor)

    def raw_read(self, into, offset):
        return os.preadv(self.descriptor, [into], offset)

    def raw_write(self, data, offset):
        return os.pwrite(self.descriptor, data, offset)

    def raw_write_gathered(self, parts, offset):
        return os.pwritev(self.descriptor, parts, offset)

    def raw_sync(self):
        if NEEDS_FULL_SYNC:
            fcntl.fcntl(self.descriptor, fcntl.F_FULLFSYNC)
        else:
            os.fdatasync(self.descriptor)

    def raw_truncate(self, size):
        os.ftruncate(self.descriptor, size)

    cdef Py_ssize_t read_at(self, uint8_t *into, Py_ssize_t size, int64_t offset) except -1:
        """Read `size` bytes, or as many as the file has."""
        cdef Py_ssize_t done = 0, count
        cdef int code = 0
        while done < size:
            self.reads += 1
            if self.replaced:
                view = PyMemoryView_FromMemory(<char *>into + done, size - done, PyBUF_WRITE)
                count = self.call("read", self.raw_read, view, offset + done)
            else:
                with nogil:
                    count = pread(self.descriptor, into + done, size - done, offset + done)
                    code = errno
            if count < 0:
                self.check_interrupted("read", code)
                continue
            done += count
            # Direct I/O cannot go on from the unaligned end of a file.
            if count == 0 or (self.direct and count % 512):
                break
        self.bytes_read += done
        return done

    cdef int write_at(self, const uint8_t *data, Py_ssize_t size, int64_t offset) except -1:
        cdef Py_ssize_t done = 0, count
        cdef int code = 0
        while done < size:
            self.writes += 1
            if self.replaced:
                view = PyMemoryView_FromMemory(<char *>data + done, size - done, PyBUF_READ)
                count = self.call("write", self.raw_write, view, offset + done)
            else:
                with nogil:
                    count = pwrite(self.descriptor, data + done, size - done, offset + done)
                    code = errno
            if count <= 0:
                self.check_interrupted("write", code if count else ENOSPC)
                continue
            done += count
            self.bytes_written += count
        return 0

    cdef int write_gathered(self, iovec *parts, Py_ssize_t part_count, int64_t offset) except -1:
        """Write the parts one after another, in as few calls as may be. This uses up `parts`."""
        cdef Py_ssize_t count, batch
        cdef int code = 0
        while part_count:
            self.writes += 1
            batch = min(part_count, MOST_PARTS)
            if self.replaced:
                views = [
                    PyMemoryView_FromMemory(<char *>part.iov_base, part.iov_len, PyBUF_READ)
                    for part in parts[:batch]
                ]
                count = self.call("write", self.raw_write_gathered, views, offset)
            else:
                with nogil:
                    count = pwritev(self.descriptor, parts, batch, offset)
                    code = errno
            if count <= 0:
                self.check_interrupted("write", code if count else ENOSPC)
                continue
            offset += count
            self.bytes_written += count
            while part_count and <size_t>count >= parts.iov_len:
                count -= parts.iov_len
                parts += 1
                part_count -= 1
            if part_count:
                parts.iov_base = <char *>parts.iov_base + count
                parts.iov_len -= count
        return 0

    cdef int check_interrupted(self, str verb, int code) except -1:
        if code != EINTR:
            raise storage_error(verb, self.name, OSError(code, os.strerror(code)))
        return PyErr_CheckSignals()

    def call(self, verb, function, *arguments):
        try:
            return function(*arguments)
        except OSError as error:
            raise storage_error(verb, self.name, error) from None

    def read(self, Py_ssize_t size, int64_t offset):
        """Up to `size` bytes. Not for a file in direct mode, which needs aligned memory."""
        cdef bytearray into = bytearray(size)
        return bytes(into[:self.read_at(into, size, offset)])

    def write(self, bytes data not None, int64_t offset):
        self.write_at(data, len(data), offset)

    def sync(self):
        try:
            self.raw_sync()
        except OSError as error:
            raise storage_error("sync", self.name, error) from None

    def truncate(self, size):
        try:
            self.raw_truncate(size)
        except OSError as error:
            raise storage_error("truncate", self.name, error) from None

    def size(self):
        cdef struct_stat status
        while fstat(self.descriptor, &status):
            self.check_interrupted("measure", errno)
        return status.st_size

    def size_limit(self):
        """The size past which the file system would never let this file grow."""
        cdef int64_t low = 0, high = INT64_MAX, middle
        # No call tells the limit, but a seek beyond it fails.
        self.call("seek in", os.lseek, self.descriptor, 0, os.SEEK_SET)
        while low < high:
            middle = high - (high - low) // 2
            if lseek(self.descriptor, middle, 0) < 0:
                high = middle - 1
            else:
                low = middle
        return low

    def set_direct(self, bint direct):
        """Go round the system's cache, or back through it."""
        if direct == self.direct:
            return
        try:
            if hasattr(os, "O_DIRECT"):
                flags = fcntl.fcntl(self.descriptor, fcntl.F_GETFL) & ~os.O_DIRECT
                fcntl.fcntl(self.descriptor, fcntl.F_SETFL, flags | (os.O_DIRECT if direct else 0))
            else:
                fcntl.fcntl(self.descriptor, fcntl.F_NOCACHE, direct)
        except OSError as error:
            if error.errno != EINVAL:
                raise storage_error("set direct I/O on", self.name, error) from None
            raise StorageError(
                EINVAL, f"the file system that holds {self.name} does not support direct I/O"
            ) from None
        self.direct = direct

    def drop_cache(self):
        """Ask the system to let go of the file's clean pages."""
        if hasattr(os, "posix_fadvise"):
            self.call("advise on", os.posix_fadvise, self.descriptor, 0, 0, os.POSIX_FADV_DONTNEED)

    def keep_from_children(self):
        """For a file that will be locked."""
        keep_from_children(self.descriptor, True)

    def close(self):
        if self.descriptor >= 0:
            keep_from_children(self.descriptor, False)
            close(self.descriptor)
            self.descriptor = -1
