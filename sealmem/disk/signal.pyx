"""A few words in a mapped file, by which the processes that share a store learn of each other.

Reading them is no system call. They are only hints that something has changed: the truth is in the
manifest and the journal, so the file needs no sync and may be stale or missing. The *turn* to write
is a lock on the same file, which the system releases if its holder dies.
"""

cimport cython
from libc.errno cimport EINTR, EAGAIN, errno
from posix.mman cimport MAP_FAILED, MAP_SHARED, PROT_READ, PROT_WRITE, mmap, munmap

import os
import time

from sealmem.disk.file import storage_error
from sealmem.disk.filesystem import lock_error
from sealmem.disk.folder import SIGNAL
from sealmem.errors import LockedError


cdef extern from "sys/file.h":
    int flock(int descriptor, int operation)
    int LOCK_EX, LOCK_NB, LOCK_UN

cdef enum:
    SIZE = 64
    QUICK_TRIES = 20  # most turns are shorter than a sleep
    PATIENCE = 2_000_000  # nanoseconds, after which a waiter asks the others to stand back

cdef double SHORTEST_SLEEP = 20e-6, LONGEST_SLEEP = 500e-6


@cython.final
cdef class Signal:
    def __init__(self, Volume folder not None):
        self.folder = folder

    def __dealloc__(self):
        if self.words != NULL:
            munmap(self.words, SIZE)

    @property
    def is_attached(self):
        return self.words != NULL

    def attach(self):
        if self.words != NULL:
            return True
        folder, name = <object>self.folder, self.folder.join(SIGNAL)
        if folder.readonly and not os.path.exists(name):
            return False
        cdef File file = folder.files.open(name, os.O_RDONLY if folder.readonly else os.O_RDWR | os.O_CREAT)
        self.file = file
        if file.size() < SIZE:
            if folder.readonly:
                return False
            # Writing the last byte gives it a block, and spoils nothing if another process is ahead.
            file.write(b"\0", SIZE - 1)
        cdef int access = PROT_READ if folder.readonly else PROT_READ | PROT_WRITE
        cdef void *words = mmap(NULL, SIZE, access, MAP_SHARED, file.descriptor, 0)
        cdef int code = errno
        if words == MAP_FAILED:
            raise storage_error("map", name, OSError(code, os.strerror(code)))
        self.words = <Words *>words
        return True

    cpdef bint is_behind(self) noexcept:
        return self.has_news()

    def look(self):
        cdef bint is_continuous = self.is_current
        self.is_current = False
        if self.words == NULL:
            return 0, 0, is_continuous
        # In this order, a position from after a cut never comes with the epoch from before it.
        self.position = load_shared(&self.words.position)
        cdef uint64_t epoch = load_shared(&self.words.epoch)
        is_continuous, self.epoch = is_continuous and epoch == self.epoch, epoch
        return self.position >> 32, self.position & 0xFFFFFFFFULL, is_continuous

    cpdef int announce(self, int64_t journal, int64_t length) except -1:
        if self.words != NULL:
            self.position = <uint64_t>journal << 32 | length
            store_shared(&self.words.position, self.position)
        return 0

    cpdef int begin_retracting(self) except -1:
        if self.words != NULL:
            store_shared(&self.words.is_retracting, True)
        return 0

    cpdef int retract(self) except -1:
        if self.words != NULL:
            self.epoch = self.words.epoch + 1
            store_shared(&self.words.epoch, self.epoch)
            store_shared(&self.words.is_retracting, False)
        return 0

    def take_over(self, int64_t journal, int64_t length):
        if self.words.is_retracting or self.words.position != <uint64_t>journal << 32 | length:
            self.retract()
            self.announce(journal, length)

    cpdef bint take_turn(self, double timeout) except -1:
        cdef double sleep = SHORTEST_SLEEP
        cdef int64_t started = 0, waited = 0, now
        cdef int attempt = 0
        cdef bint stands_back = self.words.wanted_at != 0
        while stands_back or not self.try_lock():
            attempt += 1
            if attempt < QUICK_TRIES and not stands_back:
                continue
            now = time.monotonic_ns()
            started = started or now
            waited = now - started
            # A writer that takes turn after turn would otherwise starve one that has to poll.
            stands_back = stands_back and waited < PATIENCE and 0 <= now - <int64_t>self.words.wanted_at < PATIENCE
            if waited >= timeout * 1e9 and not stands_back:
                if self.try_lock():
                    break
                raise LockedError(
                    f"another process, or another handle in this one, has been writing to {self.folder.path} "
                    f"for over {timeout:g} s; keep transactions short, or open the store with a longer timeout"
                )
            if waited > PATIENCE:
                self.words.wanted_at = now
            time.sleep(sleep)
            sleep = min(2 * sleep, LONGEST_SLEEP)
        self.has_turn = True
        cdef bint was_tidy = not self.words.is_untidy
        self.words.is_untidy, self.words.wanted_at = True, 0
        self.folder.next_number = max(self.folder.next_number, <int64_t>self.words.next_number)
        return was_tidy

    cdef bint try_lock(self) except -1:
        if flock(self.file.descriptor, LOCK_EX | LOCK_NB) == 0:
            return True
        cdef int code = errno
        if code != EAGAIN and code != EINTR:
            raise lock_error(self.file.name, OSError(code, os.strerror(code)))
        return False

    cpdef int give_turn(self) except -1:
        if self.has_turn:
            self.has_turn = False
            self.words.next_number = self.folder.next_number
            store_shared(&self.words.is_untidy, not self.is_current)
            flock(self.file.descriptor, LOCK_UN)
        return 0

    def close(self):
        self.has_turn = False
        if self.words != NULL:
            munmap(self.words, SIZE)
            self.words = NULL
        if self.file is not None:
            self.file.close()
