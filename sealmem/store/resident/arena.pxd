cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from sealmem.disk.record cimport Record
from sealmem.memory cimport Meter, Region, prefetch_all


cdef enum:
    LARGE = 127  # the class of items that have a region each
    MOST_FETCHED = 768

cdef struct SizeClass:
    uint8_t *data
    int64_t item_size
    uint32_t count
    uint32_t hole_count
    uint32_t first_hole  # an index plus one

cdef packed struct RowHead:
    int32_t slot
    uint8_t state


cdef class Arena:
    cdef readonly Meter meter
    cdef SizeClass classes[LARGE]
    cdef list regions
    cdef readonly dict large
    cdef int64_t large_serial
    cdef readonly int64_t holes
    cdef int64_t moved_from, moved_to
    cdef int tidying

    @cython.final
    cdef int64_t allocate(self, Py_ssize_t size) except -1
    @cython.final
    cdef int free(self, int64_t address) except -1
    @cython.final
    cdef int64_t small_after(self, int64_t address) noexcept
    @cython.final
    cdef bint move_next(self) except -1
    @cython.final
    cdef Py_ssize_t rounded(self, Py_ssize_t size) noexcept
    @cython.final
    cdef Region large_region(self, int64_t address)


cdef inline uint8_t *item_at(Arena arena, int64_t address) noexcept:
    if address & LARGE == LARGE:
        return arena.large_region(address).data
    return arena.classes[address & LARGE].data + (address >> 7) * arena.classes[address & LARGE].item_size


@cython.final
cdef class HotRows(Arena):
    cdef int64_t add(self, Record record, int state, int slot) except -1
    cdef Py_ssize_t growth(self, int64_t address, Record record) except -1

    cdef inline void expect(self, int64_t address) noexcept:
        if address & LARGE != LARGE:
            prefetch_all(item_at(self, address), min(self.classes[address & LARGE].item_size, MOST_FETCHED))

    cdef inline bint fits(self, int64_t address, Record record) noexcept:
        cdef int64_t room = 0 if address & LARGE == LARGE else self.classes[address & LARGE].item_size
        return 0 <= room - <int64_t>sizeof(RowHead) - record.size() < max(8, room >> 3)

    cdef inline void write(self, int64_t address, Record record) noexcept:
        record.write(item_at(self, address) + sizeof(RowHead))

    cdef inline void view(self, int64_t address, Record record) noexcept:
        record.parse(item_at(self, address) + sizeof(RowHead), 1LL << 40)

    cdef inline int slot(self, int64_t address) noexcept:
        return (<RowHead *>item_at(self, address)).slot

    cdef inline void set_slot(self, int64_t address, int slot) noexcept:
        (<RowHead *>item_at(self, address)).slot = slot

    cdef inline int state(self, int64_t address) noexcept:
        return (<RowHead *>item_at(self, address)).state

    cdef inline void set_state(self, int64_t address, int state) noexcept:
        (<RowHead *>item_at(self, address)).state = state
