"""Finds the rows in memory: twelve bytes a row, a fingerprint and a location, and no key.

A small index is one open-addressed table. A large one is 64 such shards, so that growing copies a
sixty-fourth of it at a time. A shard is at most three quarters full, since every cold read searches it in vain.
"""

cimport cython
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from sealmem.memory cimport pages_free, pages_resize

from sealmem.errors import CorruptionError

cdef enum:
    CELL_SIZE = 12
    FULLEST = 75
    AFTER_GROWING = 57
    AFTER_SHRINKING = 62
    EMPTIEST = 40
    PAGE = 4096
    SHARDED_ABOVE = 16384
    WHOLE_BELOW = 8192
    SMALLEST_MAPPED = 1024  # smaller shards would waste most of a page, so they come from the heap


cdef inline bint is_full(const Shard *shard) noexcept:
    return 100 * (<int64_t>shard.count + 1) > FULLEST * <int64_t>shard.capacity


cdef inline uint32_t capacity_for(int64_t count, int percent_full) noexcept:
    cdef int64_t size = CELL_SIZE * (100 * count // percent_full + 1) if count else 0
    return (size if size < SMALLEST_MAPPED else size + PAGE - 1 & -PAGE) // CELL_SIZE


cdef inline void place(Shard *shard, Cell cell) noexcept:
    cdef uint32_t at = bucket_of(shard, cell.fingerprint)
    while shard.cells[at].location:
        at = at + 1 if at + 1 < shard.capacity else 0
    shard.cells[at] = cell


cdef void free_cells(Shard *shard) noexcept:
    cdef size_t size = <size_t>shard.capacity * CELL_SIZE
    if size >= SMALLEST_MAPPED:
        pages_free(shard.cells, size)
    else:
        free(shard.cells)


@cython.final
@cython.no_gc
cdef class HashIndex:
    def __init__(self, Meter meter not None):
        self.meter = meter

    def __dealloc__(self):
        if self.meter is not None:
            self.meter.add(-self.bytes)
            for number in range(SHARD_COUNT):
                free_cells(&self.shards[number])

    cdef int rebuild(self, Shard *shard, uint32_t capacity) except -1:
        cdef Shard fresh = Shard(NULL, shard.count, capacity)
        cdef size_t size = <size_t>capacity * CELL_SIZE
        cdef uint32_t at
        if capacity == shard.capacity:
            return 0
        if size:
            fresh.cells = <Cell *>(pages_resize(NULL, 0, size) if size >= SMALLEST_MAPPED else calloc(size, 1))
            if fresh.cells == NULL:
                raise MemoryError(f"the system refused {size} bytes")
            memset(fresh.cells, 0, size)
        for at in range(shard.capacity):
            if shard.cells[at].location:
                place(&fresh, shard.cells[at])
        self.meter.add(CELL_SIZE * (<int64_t>capacity - shard.capacity))
        self.bytes += CELL_SIZE * (<int64_t>capacity - shard.capacity)
        free_cells(shard)
        shard[0] = fresh
        return 0

    cdef int regroup(self, uint32_t mask) except -1:
        cdef HashIndex fresh = HashIndex(self.meter)
        cdef int64_t position = 0
        cdef int number
        fresh.mask = mask
        while position := self.walk(position):
            fresh.shards[self.fingerprint >> 26 & mask].count += 1
        for number in range(mask + 1):
            fresh.rebuild(&fresh.shards[number], capacity_for(fresh.shards[number].count, AFTER_GROWING))
        while position := self.walk(position):
            place(&fresh.shards[self.fingerprint >> 26 & mask], Cell(self.fingerprint, self.location))
        for number in range(SHARD_COUNT):
            self.shards[number], fresh.shards[number] = fresh.shards[number], self.shards[number]
        self.mask, self.bytes, fresh.bytes = mask, fresh.bytes, self.bytes
        return 0

    cdef Py_ssize_t growth(self, uint32_t fingerprint) noexcept:
        cdef Shard *shard = &self.shards[fingerprint >> 26 & self.mask]
        if self.count == SHARDED_ABOVE and not self.mask:
            return SHARD_COUNT * PAGE
        if not is_full(shard):
            return 0
        return CELL_SIZE * <Py_ssize_t>(capacity_for(shard.count + 1, AFTER_GROWING) - shard.capacity)

    cdef int insert(self, uint32_t fingerprint, int64_t location) except -1:
        if self.count == SHARDED_ABOVE and not self.mask:
            self.regroup(SHARD_COUNT - 1)
        cdef Shard *shard = &self.shards[fingerprint >> 26 & self.mask]
        if is_full(shard):
            self.rebuild(shard, capacity_for(shard.count + 1, AFTER_GROWING))
        place(shard, Cell(fingerprint, location))
        shard.count += 1
        self.count += 1
        return 0

    cdef Cell *cell_of(self, uint32_t fingerprint, int64_t location) except NULL:
        cdef int64_t found = self.first(fingerprint)
        while found and found != location:
            found = self.next()
        if not found:
            raise CorruptionError("a row is missing from the index")
        return self.probed.cells + (self.probe or self.probed.capacity) - 1

    cdef int remove(self, uint32_t fingerprint, int64_t location) except -1:
        cdef Shard *shard = &self.shards[fingerprint >> 26 & self.mask]
        cdef int64_t hole = self.cell_of(fingerprint, location) - shard.cells, at = hole, bucket
        cdef int64_t capacity = shard.capacity
        # Close the gap, so that the table needs no tombstones.
        while True:
            at = at + 1 if at + 1 < capacity else 0
            if shard.cells[at].location == 0:
                break
            bucket = bucket_of(shard, shard.cells[at].fingerprint)
            if at - bucket + (capacity if at < bucket else 0) >= at - hole + (capacity if at < hole else 0):
                shard.cells[hole] = shard.cells[at]
                hole = at
        shard.cells[hole].location = 0
        shard.count -= 1
        self.count -= 1
        if self.mask and self.count < WHOLE_BELOW:
            self.regroup(0)
        elif 100 * (<int64_t>shard.count + 2) < EMPTIEST * capacity:
            self.rebuild(shard, capacity_for(shard.count, AFTER_SHRINKING))
        return 0

    cdef int64_t walk(self, int64_t position) noexcept:
        cdef int64_t number = position >> 32, at = position & 0xFFFFFFFFLL
        cdef Shard *shard
        while number < SHARD_COUNT:
            shard = &self.shards[number]
            while at < shard.capacity:
                if shard.cells[at].location:
                    self.fingerprint, self.location = shard.cells[at].fingerprint, shard.cells[at].location
                    return number << 32 | at + 1
                at += 1
            number, at = number + 1, 0
        return 0

    def shard_sizes(self):
        return [shard.count for shard in self.shards]
