"""A run, its files, and the search of one for a key: directory, filter, fences, block.

A file is a series of *sections*, each some blocks, their fences and their filter. Memory holds what
the file has been granted of those, loaded when first needed; the rest is read for each lookup.
"""

cimport cython
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from sealmem.disk.frame cimport Header, Kind
from sealmem.disk.record cimport compare_keys
from sealmem.memory cimport Meter, prefetch_all, scramble
from sealmem.store.runs.block cimport (
    MALFORMED, Entry, find_entry, floor_restart, open_block, read_restart,
)
from sealmem.store.runs.filter cimport WORDS, Line, check_of, line_for, words_may_hold
from sealmem.store.runs.head cimport compare_heads, head_of, precedes

cdef enum:
    MOST_LUCK = 16
    MOST_FETCHED = 2048
    LARGEST_CACHED = 4096
    SLOT_COST = LARGEST_CACHED + 256

cdef Meter GRANTED = Meter()  # the budget counts a grant when it is made, and not as it is used


@cython.final
cdef class BlockCache:
    def __init__(self):
        self.frames, self.identities = [], Ints(GRANTED)

    cpdef int resize(self, int64_t size) except -1:
        if size // SLOT_COST != len(self.frames):
            self.identities.set_length(0)
            self.frames = [None] * (size // SLOT_COST)
            self.identities.set_length(len(self.frames))
            self.size = len(self.frames) * SLOT_COST
        return 0

    cdef Py_ssize_t slot_for(self, int64_t identity) noexcept:
        return (scramble(identity) >> 32) * self.identities.length() >> 32

    cdef bint lend(self, int64_t identity, Frame frame) except -1:
        cdef Py_ssize_t slot = self.slot_for(identity)
        if slot == self.identities.length() or self.identities.get(slot) != identity:
            return False
        frame.share(<Frame>self.frames[slot])
        return True

    cdef int keep(self, Frame frame) except -1:
        cdef Py_ssize_t slot = self.slot_for(frame.identity)
        if slot < self.identities.length() and frame.size <= LARGEST_CACHED:
            if self.frames[slot] is None:
                self.frames[slot] = Frame.__new__(Frame)
            (<Frame>self.frames[slot]).share(frame)
            self.identities.set(slot, frame.identity)
        return 0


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
        self.expected = -1

    def __dealloc__(self):
        free(self.guides)

    cpdef int grant(self, bint directory, bint fences, int words) except -1:
        cdef Py_ssize_t index
        self.keeps_directory = directory
        if not directory:
            self.directory.clear()
            free(self.guides)
            self.guides, self.sections = NULL, 0
        if not fences and self.fences.size:
            self.fences = Region(GRANTED)
            for index in range(self.sections):
                self.guides[index].has_fences = False
        if words != self.words:
            self.filters, self.words = Region(GRANTED), 0
            for index in range(self.sections):
                self.guides[index].has_filter = False
            self.filters.resize(self.filter_bytes // 8 * words)
            self.words = words
        return self.fences.resize(self.fence_bytes * fences)

    cdef int open_directory(self, Frame frame, Block *block) except -1:
        """The block lasts as long as the frame holds it."""
        if self.directory.size:
            frame.share(self.directory)
        else:
            self.part.load(frame, Kind.DIRECTORY, self.directory_at, self.part.length - self.directory_at)
        if not open_block(block, frame.data, frame.size):
            raise self.part.damage(self.directory_at)
        if self.keeps_directory and not self.sections:
            self.make_guides(block)
            self.directory.share(frame)
        return 0

    cdef int make_guides(self, const Block *directory) except -1:
        cdef Py_ssize_t index
        cdef Section section
        cdef Entry entry
        free(self.guides)
        self.guides = <Guide *>calloc(directory.restarts, sizeof(Guide))
        if self.guides == NULL:
            raise MemoryError
        for index in range(directory.restarts):
            self.read_section(directory, index, &section)
            end = (<int64_t>section.lines_before + section.lines) * <int64_t>sizeof(Line)
            if end > self.filter_bytes or not read_restart(directory, index, &entry):
                raise self.part.damage(self.directory_at)
            self.guides[index].head = head_of(entry.key, entry.key_size)
            self.guides[index].section = section
        self.sections = directory.restarts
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
        cdef bint is_kept = index < self.sections and 0 < size <= self.fences.size - <Py_ssize_t>section.fences_before
        if not (is_kept and self.guides[index].has_fences):
            self.part.load(frame, Kind.FENCES, section.fences_at, section.fences_size)
            if frame.size != size:
                raise self.part.damage(section.fences_at)
            if is_kept:
                memcpy(self.fences.data + section.fences_before, frame.data, size)
                self.guides[index].has_fences = True
        if is_kept:
            frame.clear()
            prefetch_all(self.fences.data + section.fences_before, size if size <= MOST_FETCHED else 0)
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

    cdef void expect(self, Record wanted, Head head) noexcept:
        """Find the key's section, if its head settles that, and start fetching its filter's line."""
        cdef Py_ssize_t at = 0, left = self.sections
        while left > 1:
            at += (left >> 1) & (precedes(head, self.guides[at + (left >> 1)].head) - 1)
            left -= left >> 1
        self.expected = at if left and (at == 0 or precedes(self.guides[at].head, head)) else -1
        cdef const uint64_t *words = self.words_for(self.expected, wanted.hash)
        if words != NULL:
            prefetch_all(words, 8 * self.words)

    cdef const uint64_t *words_for(self, Py_ssize_t index, uint64_t hash) noexcept:
        """NULL if they are not in memory."""
        if not 0 <= index < self.sections or not self.guides[index].has_filter:
            return NULL
        cdef const Section *section = &self.guides[index].section
        cdef int64_t line = <int64_t>section.lines_before + line_for(hash, section.lines)
        return <const uint64_t *>self.filters.data + line * self.words

    cdef int load_filter(self, const Section *section, Py_ssize_t index, Frame frame) except -1:
        cdef int64_t offset = <int64_t>section.fences_at + section.fences_size, line
        cdef uint64_t *words = <uint64_t *>self.filters.data + <int64_t>section.lines_before * self.words
        self.part.load(frame, Kind.FILTER, offset, sizeof(Header) + section.lines * sizeof(Line))
        if frame.size != <int64_t>(section.lines * sizeof(Line)):
            raise self.part.damage(offset)
        for line in range(section.lines):
            memcpy(words + line * self.words, frame.data + line * sizeof(Line), 8 * self.words)
        self.guides[index].has_filter = True
        return 0

    cdef bint may_hold(self, const Section *section, Py_ssize_t index, uint64_t hash, Frame frame) except -1:
        cdef int64_t offset = <int64_t>section.fences_at + section.fences_size + sizeof(Header)
        cdef Line line
        if section.lines == 0:
            return False
        if self.words and index < self.sections:
            if not self.guides[index].has_filter:
                self.load_filter(section, index, frame)
            if not words_may_hold(self.words_for(index, hash), self.words, hash):
                return False
        # If most keys that came this far were here, the rest of the line would only add a read.
        if self.luck > 0 or (self.words == WORDS and index < self.sections):
            return True
        offset += sizeof(Line) * <int64_t>line_for(hash, section.lines)
        if self.part.read_into(<uint8_t *>&line, sizeof(Line), offset) != sizeof(Line):
            raise self.part.damage(offset)
        if line.check != check_of(&line, self.part.salt_at(offset)):
            raise self.part.damage(offset)
        if words_may_hold(line.words, WORDS, hash):
            return True
        self.luck = max(self.luck - 3, -MOST_LUCK)
        return False

    cdef bint find(self, Record wanted, Record row, Frame frame, Frame spare, BlockCache cache) except -1:
        """After `expect`: leave the row, or its tombstone, in `row`, with its value in `frame`."""
        cdef Block block
        cdef Section section
        cdef Extent extent
        cdef Entry entry
        cdef int found = 0
        cdef Py_ssize_t index = self.expected
        cdef const uint64_t *words = self.words_for(index, wanted.hash)
        if words != NULL and not words_may_hold(words, self.words, wanted.hash):
            return False
        if 0 <= index < self.sections:
            section = self.guides[index].section
        else:
            self.open_directory(spare, &block)
            index = floor_restart(&block, wanted.key, wanted.key_size, False)
            self.read_section(&block, index, &section)
        if self.may_hold(&section, index, wanted.hash, spare):
            self.open_fences(&section, index, spare, &block)
            index = floor_restart(&block, wanted.key, wanted.key_size, False)
            self.read_extent(&block, index, section.fences_at, &extent)
            identity = self.identity_of(extent.offset)
            if frame.identity != identity and not cache.lend(identity, frame):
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
        self.filter_bytes = sum([file.filter_bytes for file in self.files])
        self.spans = <Span *>calloc(len(self.files) + 1, sizeof(Span))
        if self.spans == NULL:
            raise MemoryError
        cdef bytes first, last
        cdef Py_ssize_t index
        for index, file in enumerate(self.files):
            first, last = max(file.first, self.low), file.last
            self.spans[index].first = head_of(first, len(first))
            self.spans[index].last = head_of(last, len(last))

    def __dealloc__(self):
        free(self.spans)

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

    cdef void *file_for(self, Record wanted, Head head) noexcept:
        """The file whose range has the key, without a reference of its own; or NULL."""
        cdef Py_ssize_t low = 0, left = len(self.files) + 1
        cdef int order
        while left > 1:
            low += (left >> 1) & -<Py_ssize_t>precedes(self.spans[low + (left >> 1) - 1].last, head)
            left -= left >> 1
        if low < len(self.files) and not precedes(head, self.spans[low].last):
            low = self.first_reaching(wanted.key, wanted.key_size)
        if low == len(self.files):
            return NULL
        cdef void *file = <void *>self.files[low]
        order = compare_heads(self.spans[low].first, head)
        if order == 0:
            order = wanted.is_below((<RunFile>file).first) or wanted.is_below(self.low)
        return NULL if order > 0 else file

    cdef bint may_reach(self, Head low, Head high) noexcept:
        """False only if it is sure to have no key from one bound to the other."""
        cdef Py_ssize_t index = len(self.files) - 1
        if index < 0 or compare_heads(self.spans[0].first, high) > 0 or compare_heads(self.spans[index].last, low) < 0:
            return False
        for index in range(min(self.voids_noted, MOST_VOIDS)):
            if compare_heads(self.voids[index].first, low) < 0 < compare_heads(self.voids[index].last, high):
                return False
        return True

    cdef void note_void(self, Head after, Head before) noexcept:
        """A scan found no key in between. No filter can spare the next scan the same vain read."""
        cdef Py_ssize_t index
        for index in range(min(self.voids_noted, MOST_VOIDS)):
            if compare_heads(self.voids[index].last, before) == 0:
                if compare_heads(self.voids[index].first, after) > 0:
                    self.voids[index].first = after
                return
        index = self.voids_noted % MOST_VOIDS
        self.voids[index].first, self.voids[index].last = after, before
        self.voids_noted += 1


@cython.final
cdef class RunSearch:
    """Several runs' filters are fetched at once, since each is a wait for memory."""

    def __init__(self, BlockCache cache not None):
        self.cache, self.spare = cache, Frame()

    cdef void begin(self, list runs, Record wanted) noexcept:
        self.next_run = 0
        self.choose_files(runs, wanted)

    cdef void choose_files(self, list runs, Record wanted) noexcept:
        cdef Head head = head_of(wanted.key, wanted.key_size)
        cdef void *file
        self.count = 0
        while self.next_run < len(runs) and self.count < AT_ONCE:
            file = (<Run>runs[self.next_run]).file_for(wanted, head)
            self.next_run += 1
            if file != NULL:
                (<RunFile>file).expect(wanted, head)
                self.files[self.count] = file
                self.count += 1

    cdef bint finish(self, list runs, Record wanted, Record row, Frame frame) except -1:
        cdef Py_ssize_t index
        while self.count:
            for index in range(self.count):
                if (<RunFile>self.files[index]).find(wanted, row, frame, self.spare, self.cache):
                    return True
            self.choose_files(runs, wanted)
        return False
