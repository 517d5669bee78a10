"""Writes records, given in key order, as run files. After a failure a writer is of no further use."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memmove, memset

from sealmem.disk.frame cimport Header, Kind, append_frame
from sealmem.disk.part cimport WRITE_CHUNK
from sealmem.disk.record cimport RECORD_HEAD, shared_size
from sealmem.memory cimport Meter
from sealmem.store.runs.filter cimport KEYS_PER_LINE, Line, add_to_line, check_of, line_for
from sealmem.store.runs.run_file cimport Extent, Section

from sealmem.disk.folder import RUN
from sealmem.store import limits

cdef enum:
    RESTART_INTERVAL = 16
    MOST_FENCE_BYTES = 4096
    MOST_SECTION_KEYS = 16384
    MOST_DIRECTORY_BYTES = 1 << 16
    LONGEST_FIRST_FENCE = 32
    LONG_PREFIX = 512
    LONGEST_PAUSE = 31  # blocks that go raw, untried, in a key space where lz4 keeps failing to pay
    # What can follow once a file is full: a few copies of the longest key, a filter and a directory.
    OVERRUN = 1 << 20


@cython.final
cdef class RunWriter:
    def __init__(
        self, Volume volume not None, LargeValues large not None, dict spaces not None, seed,
        file_size, least_ratio, drops_tombstones,
    ):
        cdef Meter scratch = Meter()
        self.volume, self.large, self.spaces, self.seed = volume, large, spaces, seed
        self.file_size, self.least_ratio, self.drops_tombstones = file_size, least_ratio, drops_tombstones
        self.block_size = limits.tuning.block_size - sizeof(Header) - 4
        self.section_blocks = limits.tuning.section_blocks
        self.block = BlockBuilder(scratch, min(RESTART_INTERVAL, self.section_blocks))
        self.fences, self.directory = BlockBuilder(scratch, 1), BlockBuilder(scratch, 1)
        self.fence, self.section_key = Key(), Key()
        self.out, self.hashes, self.filter = Buffer(scratch), Buffer(scratch), Buffer(scratch)
        self.space_number = -1

    cdef bint wants(self, Record record) except -1:
        if record.space != self.space_number:
            self.end_block()
            self.space_number, self.space = record.space, self.spaces.get(record.space)
        return self.space is not None and not (self.drops_tombstones and record.is_tombstone())

    cdef bint is_full(self, Record record) noexcept:
        return self.part is not None and (
            self.end() + (0 if self.large.should_hold(record) else record.value_size) >= self.file_size
            or self.directory.out.length > MOST_DIRECTORY_BYTES
        )

    cdef int64_t end(self) noexcept:
        return self.part.length + self.out.length

    cdef bint fits_block(self, Record record) noexcept:
        """A long prefix is stored once in a block and does not count, or each key would have a block,
        and a fence as long as itself.
        """
        cdef BlockBuilder block = self.block
        cdef Py_ssize_t size = block.out.length + block.restarts.length + record.key_size + record.value_size + 8
        cdef Py_ssize_t shared
        if record.key_size > LONG_PREFIX and block.count:
            shared = shared_size(block.last.data, record.key, min(block.last.size, record.key_size))
            if shared > LONG_PREFIX:
                block.until_restart += 1
                size -= 2 * shared
        return size <= self.block_size

    cdef int add(self, Record record) except -1:
        cdef BlockBuilder block = self.block
        cdef Py_ssize_t fence_size = LONGEST_FIRST_FENCE
        if self.large.should_hold(record):
            record = self.large.lighten(record)
        if not self.fits_block(record):
            self.end_block()
        if self.part is None:
            self.part = self.volume.create(RUN, self.file_size + record.value_size + OVERRUN)
            self.first, self.values = record.key_bytes(), {}
            self.weight = self.tombstones = self.fence_bytes = self.lines = 0
        elif not block.count:  # the shortest key that parts this block from the one before
            fence_size = shared_size(block.last.data, record.key, min(block.last.size, record.key_size)) + 1
        if not block.count:
            self.fence.splice(0, record.key, min(fence_size, record.key_size))
        block.add(record.key, record.key_size, record.value, record.value_size, record.flags)
        if not self.space.is_index:  # whose entries are only ever scanned
            record.rehash(self.seed, 0)
            self.hashes.add(&record.hash, 8)
        self.weight += record.weight() or RECORD_HEAD + record.key_size
        self.tombstones += record.is_tombstone()
        return self.large.count_in(record, self.values) if record.is_large() else 0

    cdef int add_frame(self, Buffer payload, int kind, double least_ratio) except -1:
        return append_frame(
            self.out, payload.data, payload.length, kind, False, self.part.salt_at(self.end()), least_ratio
        )

    cdef int end_block(self) except -1:
        cdef KeySpace space = self.space
        cdef Extent extent
        if not self.block.count:
            return 0
        self.block.finish()
        extent.offset = self.end()
        if self.least_ratio <= 1:  # every byte counts
            space.raw_blocks_due = 0
        cdef Py_ssize_t size = self.block.out.length
        cdef Py_ssize_t stored = self.add_frame(self.block.out, Kind.BLOCK, 0 if space.raw_blocks_due else self.least_ratio)
        if space.raw_blocks_due:
            space.raw_blocks_due -= 1
        else:
            space.failures_to_compress = min(space.failures_to_compress + 1, LONGEST_PAUSE) if stored == size else 0
            space.raw_blocks_due = space.failures_to_compress // 4 * 4
        self.volume.raw_bytes += size
        self.volume.stored_bytes += stored
        extent.size = self.end() - extent.offset
        self.block.clear()
        if not self.fences.count:
            self.section_key.splice(0, self.fence.data, self.fence.size)
        self.fences.add(self.fence.data, self.fence.size, &extent, sizeof(Extent), 0)
        if (
            self.fences.count >= self.section_blocks or self.fences.out.length > MOST_FENCE_BYTES
            or self.hashes.length > 8 * MOST_SECTION_KEYS
        ):
            self.end_section()
        return self.drain(self.end() % WRITE_CHUNK) if self.out.length >= WRITE_CHUNK else 0

    cdef int end_section(self) except -1:
        cdef Py_ssize_t keys = self.hashes.length >> 3, index
        cdef const uint64_t *hashes = <const uint64_t *>self.hashes.data
        cdef Section section = Section(self.end(), 0, (keys + KEYS_PER_LINE - 1) // KEYS_PER_LINE, self.fence_bytes, self.lines)
        cdef Line *lines
        if not self.fences.count:
            return 0
        self.fences.finish()
        self.fence_bytes += self.add_frame(self.fences.out, Kind.FENCES, 0)
        self.fences.clear()
        section.fences_size = self.end() - section.fences_at
        if keys:
            self.filter.length = 0
            lines = <Line *>self.filter.extend(section.lines * sizeof(Line))
            memset(lines, 0, self.filter.length)
            for index in range(keys):
                add_to_line(lines + line_for(hashes[index], section.lines), hashes[index])
            for index in range(section.lines):
                lines[index].check = check_of(lines + index, self.part.salt_at(self.end() + sizeof(Header) + index * sizeof(Line)))
            self.add_frame(self.filter, Kind.FILTER, 0)
            self.lines += section.lines
            self.hashes.length = 0
        return self.directory.add(self.section_key.data, self.section_key.size, &section, sizeof(Section), 0)

    cdef int drain(self, Py_ssize_t kept) except -1:
        self.part.append(self.out.data, self.out.length - kept)
        memmove(self.out.data, self.out.data + self.out.length - kept, kept)
        self.out.length = kept
        return PyErr_CheckSignals()

    cdef RunFile finish(self):
        if self.part is None:
            return None
        self.end_block()
        self.end_section()
        cdef int64_t directory_at = self.end()
        self.directory.finish()
        self.add_frame(self.directory.out, Kind.DIRECTORY, 0)
        self.directory.clear()
        self.drain(0)
        self.part.finish()
        file = RunFile(
            self.part, self.first, self.block.last.to_bytes(), self.values, self.weight, self.tombstones,
            directory_at, self.fence_bytes, self.lines * sizeof(Line),
        )
        self.part = None
        return file
