"""A run, its files, and the search of one for a key: directory, filter, fences, block.

A file is a series of *sections*, each some blocks, their fences and their filter. Memory holds what
the file has been granted of those, loaded when first needed; the rest is read for each lookup.
"""

cimport cython
from libc.string cimport memcpy

from sealmem.disk.frame cimport Header, Kind
from sealmem.disk.record cimport compare_keys
from sealmem.memory cimport Meter, scramble
from sealmem.store.runs.block cimport (
    MALFORMED, Entry, find_entry, floor_restart, open_block, read_restart,
)
from sealmem.store.runs.filter cimport Line, check_of, line_for, line_may_hold

cdef enum:
    FENCES_LOADED = 1
    FILTER_LOADED = 2
    MOST_LUCK = 16
    SLOT_COST = 4096 + 256

cdef Meter GRANTED = Meter()  # the budget counts a grant when it is made, and not as it is used


@cython.final
cdef class BlockCache:
    def __init__(self):
        self.frames = []

    cpdef int resize(self, int64_t size) except -1:
        if size // SLOT_COST != len(self.frames):
            self.frames = [None] * (size // SLOT_COST)
            self.size = len(self.frames) * SLOT_COST
        return 0

    cdef Frame slot_for(self, int64_t identity):
        if not self.frames:
            return None
        cdef Py_ssize_t slot = (scramble(identity) >> 32) * len(self.frames) >> 32
        if self.frames[slot] is None:
            self.frames[slot] = Frame.__new__(Frame)
        return <Frame>self.frames[slot]


@cython.final
cdef class RunFile:
    def __init__(
        self, Part part not None, bytes first not None, bytes last not None, dict values not None,
        weight, tombstones, directory_at, fence_bytes, filter_bytes,
    ):
        self.part, self.first, self.last, self.values = part, first, last, values
        self.weight, self.tombstones, self.directory_at = weight, tombstones, directory_at
        self.fence_bytes, self.filter_bytes = fence_bytes, filter_bytes
        if not 0 <= min(directory_at, fence_bytes, filter_bytes) <= max(directory_at, fence_bytes, filter_bytes) < part.length:
            raise part.damage(0)
        self.directory = Frame()
        self.fences, self.filters = Region(GRANTED), Region(GRANTED)
        self.loaded = bytearray()

    cpdef int grant(self, bint directory, bint fences, int64_t filter_bytes) except -1:
        cdef int kept = FENCES_LOADED * fences | FILTER_LOADED * (filter_bytes >= self.filters.size)
        cdef Py_ssize_t index
        if kept != FENCES_LOADED | FILTER_LOADED:
            for index in range(len(self.loaded)):
                self.loaded[index] &= kept
        self.keeps_directory = directory
        if not directory:
            self.directory.clear()
        if not fences and self.fences.size:
            self.fences = Region(GRANTED)
        if filter_bytes < self.filters.size:
            self.filters = Region(GRANTED)
        self.fences.resize(self.fence_bytes * fences)
        return self.filters.resize(filter_bytes)

    cdef int open_directory(self, Frame frame, Block *block) except -1:
        """The block lasts as long as the frame holds it."""
        if self.directory.size:
            frame.share(self.directory)
        else:
            self.part.load(frame, Kind.DIRECTORY, self.directory_at, self.part.length - self.directory_at)
            if self.keeps_directory:
                self.directory.share(frame)
        if not open_block(block, frame.data, frame.size):
            raise self.part.damage(self.directory_at)
        if len(self.loaded) != block.restarts:
            self.loaded = bytearray(block.restarts)
        return 0

    cdef int read_section(self, const Block *directory, Py_ssize_t index, Section *section) except -1:
        cdef Entry entry
        if index == MALFORMED or not read_restart(directory, index, &entry) or entry.value_size != sizeof(Section):
            raise self.part.damage(self.directory_at)
        memcpy(section, entry.value, sizeof(Section))
        return 0

    cdef int open_fences(self, const Section *section, Py_ssize_t index, Frame frame, Block *block) except -1:
        """Fences that are in memory leave the frame empty, and last until the next `grant`."""
        cdef Py_ssize_t size = <Py_ssize_t>section.fences_size - <Py_ssize_t>sizeof(Header)
        cdef bint is_kept = 0 < size <= self.fences.size - <Py_ssize_t>section.fences_before
        cdef uint8_t *loaded = <uint8_t *><char *>self.loaded + index
        if not (is_kept and loaded[0] & FENCES_LOADED):
            self.part.load(frame, Kind.FENCES, section.fences_at, section.fences_size)
            if frame.size != size:
                raise self.part.damage(section.fences_at)
            if is_kept:
                memcpy(self.fences.data + section.fences_before, frame.data, size)
                loaded[0] |= FENCES_LOADED
        if is_kept:
            frame.clear()
        if not open_block(block, <const uint8_t *>self.fences.data + section.fences_before if is_kept else frame.data, size):
            raise self.part.damage(section.fences_at)
        return 0

    cdef int read_extent(self, const Block *fences, Py_ssize_t index, int64_t fences_at, Extent *extent) except -1:
        cdef Entry entry
        if index == MALFORMED or not read_restart(fences, index, &entry) or entry.value_size != sizeof(Extent):
            raise self.part.damage(fences_at)
        memcpy(extent, entry.value, sizeof(Extent))
        return 0

    cdef int64_t identity_of(self, int64_t offset) noexcept:
        return self.part.salt_at(offset) | 1ULL << 63

    cdef bint may_hold(self, const Section *section, Py_ssize_t index, uint64_t hash, Frame frame) except -1:
        cdef int64_t offset = <int64_t>section.fences_at + section.fences_size
        cdef int64_t start = <int64_t>section.lines_before * sizeof(Line), size = <int64_t>section.lines * sizeof(Line)
        cdef uint8_t *loaded = <uint8_t *><char *>self.loaded + index
        cdef Line line
        if section.lines == 0:
            return False
        if start + size <= self.filters.size:
            if not loaded[0] & FILTER_LOADED:
                self.part.load(frame, Kind.FILTER, offset, sizeof(Header) + size)
                if frame.size != size:
                    raise self.part.damage(offset)
                memcpy(self.filters.data + start, frame.data, size)
                loaded[0] |= FILTER_LOADED
            return line_may_hold(<Line *>(self.filters.data + start) + line_for(hash, section.lines), hash)
        if self.luck > 0:  # most keys have been here lately, so asking the disk would only add a read
            return True
        offset += sizeof(Header) + sizeof(Line) * <int64_t>line_for(hash, section.lines)
        if self.part.read_into(<uint8_t *>&line, sizeof(Line), offset) != sizeof(Line):
            raise self.part.damage(offset)
        if line.check != check_of(&line, self.part.salt_at(offset)):
            raise self.part.damage(offset)
        return line_may_hold(&line, hash)

    cdef bint find(self, Record wanted, Record row, Frame frame, Frame spare, BlockCache cache) except -1:
        """Leave the row, or its tombstone, in `row`, with its value in `frame`."""
        cdef Block block
        cdef Section section
        cdef Extent extent
        cdef Entry entry
        cdef Frame cached
        cdef int found = 0
        self.open_directory(spare, &block)
        cdef Py_ssize_t index = floor_restart(&block, wanted.key, wanted.key_size, False)
        self.read_section(&block, index, &section)
        if self.may_hold(&section, index, wanted.hash, spare):
            self.open_fences(&section, index, spare, &block)
            index = floor_restart(&block, wanted.key, wanted.key_size, False)
            self.read_extent(&block, index, section.fences_at, &extent)
            identity = self.identity_of(extent.offset)
            if frame.identity != identity:
                cached = cache.slot_for(identity)
                if cached is not None and cached.identity == identity:
                    frame.share(cached)
                else:
                    frame.clear()  # first, so that the new block takes the same, still cached, memory
                    self.part.load(frame, Kind.BLOCK, extent.offset, extent.size)
                    frame.identity = identity
            if not open_block(&block, frame.data, frame.size):
                raise self.part.damage(extent.offset)
            found = find_entry(&block, wanted.key, wanted.key_size, &entry)
            if found == 1:
                row.use_key_of(wanted)
                row.flags, row.value, row.value_size = entry.flags, entry.value, entry.value_size
            if found == MALFORMED or (found and not row.is_sound()):
                raise self.part.damage(extent.offset)
        self.luck = min(self.luck + 1, MOST_LUCK) if found else max(self.luck - 3, -MOST_LUCK)
        return found


@cython.final
cdef class Run:
    def __init__(self, files, bytes low=b""):
        self.files = tuple([file for file in files if (<RunFile?>file).last >= low])
        self.low = low if self.files and low > self.files[0].first else b""
        self.size = sum([file.part.length for file in self.files])

    cdef Py_ssize_t first_reaching(self, const uint8_t *key, Py_ssize_t size) noexcept:
        """The first file whose last key is at least this one, or the number of files."""
        cdef Py_ssize_t low = 0, high = len(self.files), middle
        cdef bytes last
        while low < high:
            middle = (low + high) >> 1
            last = (<RunFile>self.files[middle]).last
            if compare_keys(last, len(last), key, size) < 0:
                low = middle + 1
            else:
                high = middle
        return low

    cdef RunFile file_for(self, Record wanted):
        cdef Py_ssize_t index = self.first_reaching(wanted.key, wanted.key_size)
        if index == len(self.files):
            return None
        cdef RunFile file = <RunFile>self.files[index]
        return None if wanted.is_below(file.first) or wanted.is_below(self.low) else file
