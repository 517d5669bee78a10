"""A few words in a mapped file, by which the processes that share a store learn of each other.

Reading them is no system call. They are only hints that something has changed: the truth is in the
manifest and the journal, so the file needs no sync and may be stale or missing. The *turn* to write
is a lock on the same file, which the system releases if its holder dies.

Where files cannot be mapped, the words are read and written instead, and no turn can be taken.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.errno cimport EINTR, EAGAIN, EBUSY, errno
from libc.string cimport memcpy, memset
from posix.mman cimport PROT_READ, PROT_WRITE

import os
import time
from contextlib import suppress

import xxhash

from sealmem.disk.filesystem import lock_error
from sealmem.disk.folder import SIGNAL
from sealmem.errors import LockedError, StorageError
from sealmem.machine import boot_id


cdef extern from "sys/file.h":
    int flock(int descriptor, int operation)
    int LOCK_EX, LOCK_NB, LOCK_UN

cdef extern from "disk/guarded_map.h":
    void *guarded_map(int descriptor, size_t size, int access)
    void guarded_unmap(void *start, size_t size)

cdef extern from *:
    """
    #include <fcntl.h>
    /* Put a read lock on one byte of the folder, unless it is 0, and tell whether another handle has
       one on any other. Where there are no such locks, nobody is seen. */
    static int marks_differ(int folder, int64_t own) {
    #ifdef F_OFD_SETLK
        struct flock mark = {.l_type = F_RDLCK, .l_start = own, .l_len = 1};
        struct flock below = {.l_type = F_WRLCK, .l_len = own};
        struct flock above = {.l_type = F_WRLCK, .l_start = own + 1};
        if (own && fcntl(folder, F_OFD_SETLK, &mark)) return 0;
        if (fcntl(folder, F_OFD_GETLK, &below) || fcntl(folder, F_OFD_GETLK, &above)) return 0;
        return below.l_type != F_UNLCK || above.l_type != F_UNLCK;
    #else
        return 0;
    #endif
    }
    """
    bint marks_differ(int folder, int64_t own)

cdef enum:
    SIZE = 64
    QUICK_TRIES = 20  # most turns are shorter than a sleep
    PATIENCE = 2_000_000  # nanoseconds, after which a waiter asks the others to stand back

cdef double SHORTEST_SLEEP = 20e-6, LONGEST_SLEEP = 500e-6


@cython.final
cdef class Signal:
    def __init__(self, Volume folder not None, bint must_map=False):
        self.folder, self.must_map = folder, must_map
        self.is_writer = folder.access != os.O_RDONLY
        place = os.fstat(folder.lock.descriptor)
        if boot_id():  # a copy of the folder has not been in the system's cache all along
            self.boot = xxhash.xxh3_64_intdigest(f"{boot_id()} {place.st_dev} {place.st_ino}".encode())

    def __dealloc__(self):
        self.unmap()

    @property
    def is_attached(self):
        return self.words != NULL

    def is_in_place(self):
        if self.file is None or self.folder.is_gone():
            return not self.folder.is_gone()
        try:
            return os.path.samestat(os.stat(self.file.name), os.fstat(self.file.descriptor))
        except OSError:
            return False

    def attach(self, bint creates=True):
        if self.words != NULL:
            return True
        folder, name = <object>self.folder, self.folder.join(SIGNAL)
        if self.file is None:
            if not os.path.exists(name):
                if not self.is_current:
                    self.check_no_rival()
                if not (creates and self.is_writer):
                    return False
            self.file = folder.files.open(name, os.O_RDWR | os.O_CREAT if self.is_writer else os.O_RDONLY)
            self.file.keep_from_children()
        self.check_no_rival()
        return self.map()

    cdef int check_no_rival(self) except -1:
        """Handles with different files would neither see nor exclude each other. So each marks the
        folder with the number of the file that it has.
        """
        cdef int64_t own = 0 if self.file is None else os.fstat(self.file.descriptor).st_ino % (2**62) + 1
        cdef int descriptor = self.folder.lock.descriptor
        # A rival of a missing file may only have made it just now.
        if marks_differ(descriptor, own) and (own or not os.path.exists(self.folder.join(SIGNAL))):
            raise StorageError(
                EBUSY,
                f"{self.folder.join(SIGNAL)} was removed while the store was open. The handles from "
                "before still work; close them all, and then it can be opened again",
            )
        return 0

    cdef bint map(self) except -1:
        if self.file.size() < SIZE:
            if not self.is_writer:
                return False
            # Writing the last byte gives it a block, and spoils nothing if another process is ahead.
            self.file.write(b"\0", SIZE - 1)
        self.words = <Words *>guarded_map(self.file.descriptor, SIZE, PROT_READ | PROT_WRITE * self.is_writer)
        cdef int code = errno
        self.is_mapped = self.words != NULL
        if not self.is_mapped:
            if self.must_map:
                raise StorageError(
                    code,
                    f"cannot map {self.file.name}: {os.strerror(code)}; shared=True needs a file system "
                    "with shared mappings, so use a local one, or a single writer",
                )
            self.words = &self.unmapped
        return self.fetch()

    cdef void unmap(self) noexcept:
        if self.is_mapped:
            guarded_unmap(self.words, SIZE)
        self.words, self.is_mapped = NULL, False

    cdef int fetch(self) except -1:
        """Make the words those of the file, and tell whether there are any."""
        cdef bytes data
        cdef void *old = self.words
        if self.words == &self.unmapped:
            data = self.file.read(SIZE, 0)
            memset(self.words, 0, SIZE)
            memcpy(self.words, <char *>data, len(data))
        elif self.words != NULL and self.words.is_cut_off:
            if not self.is_writer:
                self.unmap()
                return self.map()
            try:  # a writer keeps the page that it has, until it has another
                self.map()
            finally:
                if self.words == NULL:
                    self.words, self.is_mapped = <Words *>old, True
                elif self.words != old:
                    guarded_unmap(old, SIZE)
            self.words.is_untidy |= self.has_turn
        return self.words != NULL

    cdef int publish(self) except -1:
        """After a change to the words. A failure to give a hint must not fail a commit."""
        cdef Words wanted
        if self.is_mapped and not self.words.is_cut_off:
            return 0
        with suppress(StorageError):
            if self.is_mapped:
                wanted = self.words[0]
                self.fetch()
                self.words.has_doubts |= wanted.has_doubts == 1
                self.epoch = self.words.epoch + 1
                store_shared(&self.words.epoch, self.epoch)
                store_shared(&self.words.position, self.position)
            else:
                self.file.write(PyBytes_FromStringAndSize(<char *>self.words, SIZE), 0)
        return 0

    cpdef bint is_behind(self) noexcept:
        return self.has_news()

    def look(self):
        cdef bint is_continuous = self.is_current
        cdef uint64_t epoch = 0
        self.is_current = False
        while self.fetch():
            # In this order, a position from after a cut never comes with the epoch from before it.
            self.position = load_shared(&self.words.position)
            epoch = load_shared(&self.words.epoch)
            if not self.words.is_cut_off:
                is_continuous, self.epoch = is_continuous and epoch == self.epoch, epoch
                return self.position >> 32, self.position & 0xFFFFFFFFULL, is_continuous
        return 0, 0, is_continuous

    def length_since_boot(self, int64_t journal):
        if not self.fetch() or not self.boot:
            return 0
        cdef uint64_t boot = load_shared(&self.words.boot), position = load_shared(&self.words.position)
        return position & 0xFFFFFFFFULL if boot == self.boot and position >> 32 == journal & 0xFFFFFFFFULL else 0

    def length_being_cut_to(self, int64_t journal):
        is_retracting = self.fetch() and load_shared(&self.words.is_retracting) == 1
        return self.length_since_boot(journal) if is_retracting else 0

    cpdef int announce(self, int64_t journal, int64_t length) except -1:
        if self.words == NULL:
            return 0
        self.position = <uint64_t>journal << 32 | length
        store_shared(&self.words.position, self.position)
        store_shared(&self.words.boot, self.boot)
        return self.publish()

    cpdef int begin_retracting(self) except -1:
        if self.words == NULL:
            return 0
        store_shared(&self.words.is_retracting, True)
        return self.publish()

    cpdef int retract(self) except -1:
        if self.words == NULL:
            return 0
        self.epoch = self.words.epoch + 1
        store_shared(&self.words.epoch, self.epoch)
        store_shared(&self.words.is_retracting, False)
        return self.publish()

    def take_over(self, int64_t journal, int64_t length):
        cdef uint64_t position = <uint64_t>journal << 32 | length
        self.position = position
        if self.words.is_retracting or self.words.position != position:
            self.retract()
            store_shared(&self.words.position, position)
            self.publish()

    cpdef bint has_doubts(self) noexcept:
        return self.words != NULL and self.words.has_doubts == 1

    def share_doubts(self, bint has_doubts):
        if self.words != NULL:
            self.words.has_doubts = has_doubts
            self.publish()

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
        self.has_turn = self.folder.is_writable = True
        cdef Words seen = self.words[0]
        self.words.is_untidy, self.words.wanted_at = True, 0
        if self.words.is_cut_off or not seen.position:  # the file was emptied
            return False
        self.folder.next_number = max(self.folder.next_number, <int64_t>seen.next_number)
        return not seen.is_untidy

    cdef bint try_lock(self) except -1:
        if flock(self.file.descriptor, LOCK_EX | LOCK_NB) == 0:
            return True
        cdef int code = errno
        if code != EAGAIN and code != EINTR:
            raise lock_error(self.file.name, OSError(code, os.strerror(code)))
        return False

    cpdef int give_turn(self) except -1:
        if self.has_turn:
            self.has_turn = self.folder.is_writable = False
            self.words.next_number = self.folder.next_number
            store_shared(&self.words.is_untidy, not self.is_current)
            flock(self.file.descriptor, LOCK_UN)
        return 0

    def close(self):
        self.has_turn = False
        self.unmap()
        if self.file is not None:
            self.file.close()
