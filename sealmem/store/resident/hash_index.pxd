cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from sealmem.memory cimport Meter, prefetch


cdef enum:
    SHARD_COUNT = 64

cdef packed struct Cell:
    uint32_t fingerprint
    int64_t location  # 0 in an empty cell

cdef struct Shard:
    Cell *cells
    uint32_t count
    uint32_t capacity


cdef inline uint32_t bucket_of(const Shard *shard, uint32_t fingerprint) noexcept:
    # The order of the cells depends on the capacity. If it did not, rows that are added or removed
    # in another index's order would pile up in one run.
    cdef uint32_t mixed = (fingerprint ^ shard.capacity * 0x85EBCA6BU) * 0x9E3779B1U
    mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6DU
    return <uint64_t>mixed * shard.capacity >> 32


@cython.final
@cython.no_gc
cdef class HashIndex:
    cdef Shard shards[SHARD_COUNT]
    cdef Meter meter
    cdef readonly int64_t count, bytes
    cdef Shard *probed
    cdef uint32_t mask, probe, fingerprint
    cdef int64_t location

    cdef int rebuild(self, Shard *shard, uint32_t capacity) except -1
    cdef int regroup(self, uint32_t mask) except -1
    cdef Py_ssize_t growth(self, uint32_t fingerprint) noexcept
    cdef int insert(self, uint32_t fingerprint, int64_t location) except -1
    cdef Cell *cell_of(self, uint32_t fingerprint, int64_t location) except NULL
    cdef int remove(self, uint32_t fingerprint, int64_t location) except -1
    cdef int64_t walk(self, int64_t position) noexcept

    cdef inline int replace(self, uint32_t fingerprint, int64_t old, int64_t new) except -1:
        self.cell_of(fingerprint, old).location = new
        return 0

    cdef inline void expect(self, uint32_t fingerprint) noexcept:
        cdef Shard *shard = &self.shards[fingerprint >> 26 & self.mask]
        cdef const uint8_t *cell
        if shard.count:
            cell = <const uint8_t *>(shard.cells + bucket_of(shard, fingerprint))
            prefetch(cell)
            prefetch(cell + 64)

    cdef inline int64_t first(self, uint32_t fingerprint) noexcept:
        self.probed, self.fingerprint = &self.shards[fingerprint >> 26 & self.mask], fingerprint
        if self.probed.count == 0:
            return 0
        self.probe = bucket_of(self.probed, fingerprint)
        prefetch(<const uint8_t *>(self.probed.cells + self.probe) + 64)  # a search often runs on
        return self.next()

    cdef inline int64_t next(self) noexcept:
        cdef Cell *cells = self.probed.cells
        cdef Cell *cell
        cdef uint32_t at = self.probe, capacity = self.probed.capacity
        while True:
            cell = cells + at
            at = at + 1 if at + 1 < capacity else 0
            if cell.location == 0 or cell.fingerprint == self.fingerprint:
                self.probe = at
                return cell.location
