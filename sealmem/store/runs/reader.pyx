"""Reads runs in key order, either way: one, or several as if they were one."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport UINT64_MAX
from libc.string cimport memmove

from sealmem.disk.frame cimport Kind
from sealmem.disk.record cimport compare_keys
from sealmem.store.runs.block cimport (
    MALFORMED, Entry, floor_restart, open_block, read_entry, read_restart, restart_at,
)
from sealmem.store.runs.head cimport compare_heads, head_of
from sealmem.store.runs.run_file cimport Extent

cdef enum:
    FIRST_READ_AHEAD = 1 << 12
    MOST_READ_AHEAD = 1 << 15


cdef inline Py_ssize_t compare_bytes(bytes left, Key key) noexcept:
    return compare_keys(left, len(left), key.data, key.size)


@cython.final
cdef class RunReader:
    """While `is_valid`, `row` is a record of the run, until the reader next moves.

    It reads no block that lies wholly outside `low` and `high`, but may stop on a key that does.
    """

    def __cinit__(self, Run run, Key low, Key high, BlockCache cache):
        self.run, self.low, self.high, self.cache = run, low, high, cache
        self.row, self.key = Record.__new__(Record), Key.__new__(Key)
        self.directory_frame, self.fences_frame = Frame.__new__(Frame), Frame.__new__(Frame)
        self.frame = Frame.__new__(Frame)

    cdef bint seek(self, bint reverse) except -1:
        """Go to the first key from `low` on, or to the last one below `high`."""
        cdef Key bound = self.high if reverse else self.low
        cdef const uint8_t *key = bound.data
        cdef Py_ssize_t size = bound.size, index
        cdef bytes run_low = self.run.low
        self.is_valid = False
        self.passed, self.beyond = head_of(key, size), Head(UINT64_MAX, UINT64_MAX)
        if not reverse and compare_bytes(run_low, bound) > 0:
            key, size = run_low, len(run_low)
        index = self.run.first_reaching(key, size)
        if reverse and (index == len(self.run.files) or compare_bytes((<RunFile>self.run.files[index]).first, bound) >= 0):
            index -= 1
        if not self.enter_file(index):
            return False
        self.read_ahead = 0
        self.enter_section(floor_restart(&self.directory, key, size, reverse))
        self.enter_block(floor_restart(&self.fences, key, size, reverse), reverse)
        index = floor_restart(&self.block, key, size, reverse)
        if index == MALFORMED:
            raise self.file.part.damage(self.offset)
        self.read(restart_at(&self.block, index))
        while compare_keys(self.row.key, self.row.key_size, key, size) < 0:
            if reverse and self.next_at == self.block.end:
                self.is_valid = not self.row.is_below(run_low)
                return self.is_valid
            self.passed = head_of(self.row.key, self.row.key_size)
            if not self.step():
                return False
        return self.step_back() if reverse else True

    cdef int note_void(self) except -1:
        """After seeking forwards."""
        if self.is_valid:
            self.beyond = head_of(self.row.key, self.row.key_size)
        if compare_heads(self.beyond, head_of(self.high.data, self.high.size)) > 0:
            self.run.note_void(self.passed, self.beyond)
        return 0

    cdef bint step(self) except -1:
        if self.next_at == self.block.end:
            self.is_valid = False
            return self.next_block()
        self.read(self.next_at)
        return True

    cdef bint step_back(self) except -1:
        self.is_valid = False
        if self.at:
            self.read_before(self.at)
        elif self.previous_block():
            self.read_before(self.block.end)
        self.is_valid = self.is_valid and not self.row.is_below(self.run.low)
        return self.is_valid

    cdef bint is_at_file_start(self) noexcept:
        return self.at == 0 and self.block_at == 0 and self.section_at == 0

    cdef bint enter_file(self, Py_ssize_t index) except -1:
        if not 0 <= index < len(self.run.files):
            return False
        cdef RunFile file = <RunFile>self.run.files[index]
        if compare_bytes(file.first, self.high) >= 0 or compare_bytes(file.last, self.low) < 0:
            self.beyond = head_of(file.first, len(file.first))
            return False
        if file is not self.file:
            self.file, self.window = None, None
            file.open_directory(self.directory_frame, &self.directory)
            self.file, self.file_at = file, index
        return True

    cdef int enter_section(self, Py_ssize_t index) except -1:
        self.file.read_section(&self.directory, index, &self.section)
        self.file.open_fences(&self.section, index, self.fences_frame, &self.fences)
        self.section_at = index
        return 0

    cdef int regain_fences(self) except -1:
        """Those that lie in the file's own memory may have gone since the reader last moved."""
        if self.fences_frame.owner is None:
            self.file.open_fences(&self.section, self.section_at, self.fences_frame, &self.fences)
        return 0

    cdef int enter_block(self, Py_ssize_t index, bint reverse) except -1:
        """The first blocks of a scan come one by one, through the cache; later ones several a read."""
        cdef Extent extent
        cdef int64_t end, identity
        self.file.read_extent(&self.fences, index, self.section.fences_at, &extent)
        self.block_at, self.offset, end = index, extent.offset, <int64_t>extent.offset + extent.size
        identity = self.file.identity_of(extent.offset)
        if self.read_ahead <= FIRST_READ_AHEAD:
            if self.cache is None or not self.cache.lend(identity, self.frame):
                self.file.part.load(self.frame, Kind.BLOCK, extent.offset, extent.size)
                self.frame.identity = identity
                if self.cache is not None:
                    self.cache.keep(self.frame)
        else:
            if self.window is None or not self.window_at <= self.offset <= end <= self.window_at + len(self.window):
                self.frame.clear()
                self.window = None
                self.window_at = max(0, min(self.offset, end - self.read_ahead)) if reverse else self.offset
                self.window = self.file.part.read(max(self.read_ahead, extent.size), self.window_at)
            if not self.frame.open(self.window, self.offset - self.window_at, self.file.part.salt_at(self.offset)):
                raise self.file.part.damage(self.offset)
        self.read_ahead = min(2 * self.read_ahead or FIRST_READ_AHEAD, MOST_READ_AHEAD)
        if not open_block(&self.block, self.frame.data, self.frame.size):
            raise self.file.part.damage(self.offset)
        self.key.size = 0
        return 0

    cdef bint starts_too_high(self, const Block *block, Py_ssize_t index) noexcept:
        cdef Entry entry
        if not read_restart(block, index, &entry) or compare_keys(entry.key, entry.key_size, self.high.data, self.high.size) < 0:
            return False
        self.beyond = head_of(entry.key, entry.key_size)
        return True

    cdef bint next_block(self) except -1:
        cdef Py_ssize_t index = self.block_at + 1
        self.regain_fences()
        if index == self.fences.restarts:
            if self.section_at + 1 == self.directory.restarts:
                return self.start_file(self.file_at + 1)
            if self.starts_too_high(&self.directory, self.section_at + 1):
                return False
            self.enter_section(self.section_at + 1)
            index = 0
        elif self.starts_too_high(&self.fences, index):
            return False
        self.enter_block(index, False)
        self.read(0)
        return True

    cdef bint start_file(self, Py_ssize_t index) except -1:
        self.is_valid = False
        if self.enter_file(index):
            self.enter_section(0)
            self.enter_block(0, False)
            self.read(0)
        return self.is_valid

    cdef bint previous_block(self) except -1:
        if self.block_at:
            self.regain_fences()
            self.enter_block(self.block_at - 1, True)
            return True
        if self.section_at:
            self.enter_section(self.section_at - 1)
        elif self.enter_file(self.file_at - 1):
            self.enter_section(self.directory.restarts - 1)
        else:
            return False
        self.enter_block(self.fences.restarts - 1, True)
        return True

    cdef int read(self, Py_ssize_t at) except -1:
        cdef Entry entry
        cdef Record row = self.row
        self.is_valid = False
        if not read_entry(&self.block, at, &entry) or entry.shared > self.key.size:
            raise self.file.part.damage(self.offset)
        self.key.splice(entry.shared, entry.key, entry.key_size)
        row.key, row.key_size = self.key.data, self.key.size
        row.flags, row.value, row.value_size = entry.flags, entry.value, entry.value_size
        if not row.is_sound():
            raise self.file.part.damage(self.offset)
        self.at, self.next_at, self.is_valid = at, entry.next, True
        return 0

    cdef int read_before(self, Py_ssize_t end) except -1:
        """Read the entry that ends there, starting from the restart before it."""
        cdef Py_ssize_t index = self.block.restarts - 1
        while index and restart_at(&self.block, index) >= end:
            index -= 1
        self.key.size = 0
        self.read(restart_at(&self.block, index))
        while self.next_at < end:
            self.read(self.next_at)
        if self.next_at != end:
            raise self.file.part.damage(self.offset)
        return 0


@cython.final
cdef class MergedRuns:
    def __cinit__(self, list runs, Key low=None, Key high=None, bint reverse=False, BlockCache cache=None):
        if low is None:
            low, high = Key(), Key()
            high.splice(0, b"\xff\xff\xff\xff\xff", 5)
        self.low, self.high, self.reverse = low, high, reverse
        cdef Head first = head_of(low.data, low.size), last = head_of(high.data, high.size)
        self.readers = [
            RunReader.__new__(RunReader, run, low, high, cache) for run in runs if (<Run?>run).may_reach(first, last)
        ]
        self.queue = <void **>PyMem_Malloc(len(self.readers) * sizeof(void *))
        if self.queue == NULL:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.queue)

    cdef int seek(self) except -1:
        cdef RunReader reader
        cdef Py_ssize_t age
        self.current, self.queued = None, 0
        for age, reader in enumerate(self.readers):
            reader.age = age
            reader.seek(self.reverse)
            if not self.reverse:
                reader.note_void()
            self.enqueue(reader)
        self.take_nearest()
        return 0

    cdef int advance(self) except -1:
        cdef RunReader reader = self.current
        if not (reader.step_back() if self.reverse else reader.step()) or self.queued:
            self.enqueue(reader)
            self.take_nearest()
        return 0

    cdef int enqueue(self, RunReader reader) except -1:
        """Of two readers at one key the newer stays, and the other steps over its older version."""
        cdef Py_ssize_t at = self.queued, order
        cdef RunReader other
        while at and reader.is_valid:
            other = <RunReader>self.queue[at - 1]
            order = compare_keys(reader.row.key, reader.row.key_size, other.row.key, other.row.key_size)
            if order == 0:
                if reader.age < other.age:
                    self.queue[at - 1] = <void *>reader
                    reader = other
                reader.step_back() if self.reverse else reader.step()
            elif (order < 0) != self.reverse:
                break
            else:
                self.queue[at] = <void *>other
                at -= 1
        if reader.is_valid:
            self.queue[at] = <void *>reader
            self.queued += 1
        else:
            memmove(self.queue + at, self.queue + at + 1, (self.queued - at) * sizeof(void *))
        return 0

    cdef void take_nearest(self) noexcept:
        if self.queued:
            self.queued -= 1
            self.current = <RunReader>self.queue[self.queued]
        else:
            self.current = None

    cdef bint is_at_file_start(self) noexcept:
        return self.current.is_at_file_start()

    cdef bint file_stands_alone(self) noexcept:
        cdef bytes last = self.current.file.last
        cdef Record next_row = (<RunReader>self.queue[self.queued - 1]).row if self.queued else None
        return next_row is None or compare_keys(last, len(last), next_row.key, next_row.key_size) < 0

    cdef int skip_file(self) except -1:
        self.current.start_file(self.current.file_at + 1)
        self.enqueue(self.current)
        self.take_nearest()
        return 0
