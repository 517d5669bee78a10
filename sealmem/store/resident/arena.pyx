"""Memory for items of any size that does not fragment.

Each size class is one dense array. A freed item leaves a hole for the next of its class, and
tidying moves the last items into the holes, so that the array's end goes back to the system.
An item starts with a 32-bit number of its owner's, which is never negative; a hole's is.
"""

cimport cython
from libc.string cimport memcpy

cdef enum:
    HOLE = -1
    LARGEST_SMALL = 1 << 17

cdef struct Hole:
    int32_t marker
    uint32_t next_hole


cdef inline int class_of(Py_ssize_t size, int64_t *item_size) noexcept:
    """Classes are 8 bytes apart up to 128, and an eighth of a power of two apart beyond."""
    cdef int shift = 3
    if size > LARGEST_SMALL:
        item_size[0] = size
        return LARGE
    while (size - 1) >> shift >= 16:
        shift += 1
    item_size[0] = ((size - 1 >> shift) + 1) << shift
    return 8 * (shift - 3) + (size - 1 >> shift)


cdef inline Hole *item_of(SizeClass *kind, int64_t index) noexcept:
    return <Hole *>(kind.data + index * kind.item_size)


cdef class Arena:
    def __init__(self, Meter budget not None):
        self.meter = Meter(budget)
        self.regions = [None] * LARGE
        self.large = {}

    @cython.final
    cdef Py_ssize_t rounded(self, Py_ssize_t size) noexcept:
        cdef int64_t item_size
        class_of(size, &item_size)
        return item_size

    @cython.final
    cdef Region large_region(self, int64_t address):
        return <Region>self.large[address]

    @cython.final
    cdef int64_t allocate(self, Py_ssize_t size) except -1:
        cdef int64_t item_size, index
        cdef int number = class_of(size, &item_size)
        cdef SizeClass *kind
        cdef Region region
        if number == LARGE:
            region = Region(self.meter)
            region.resize(size)
            self.large_serial += 1
            self.large[self.large_serial << 7 | LARGE] = region
            return self.large_serial << 7 | LARGE
        kind = &self.classes[number]
        if kind.first_hole:
            index = kind.first_hole - 1
            kind.first_hole = item_of(kind, index).next_hole
            kind.hole_count -= 1
            self.holes -= item_size
        else:
            if self.regions[number] is None:
                self.regions[number] = Region(self.meter)
            region = <Region>self.regions[number]
            region.resize(region.size + item_size)
            index, kind.data, kind.item_size = kind.count, region.data, item_size
            kind.count += 1
        return index << 7 | number

    @cython.final
    cdef int free(self, int64_t address) except -1:
        cdef SizeClass *kind
        if address & LARGE == LARGE:
            del self.large[address]
            return 0
        kind = &self.classes[address & LARGE]
        item_of(kind, address >> 7)[0] = Hole(HOLE, kind.first_hole)
        kind.first_hole = (address >> 7) + 1
        kind.hole_count += 1
        self.holes += kind.item_size
        return 0

    @cython.final
    cdef int64_t small_after(self, int64_t address) noexcept:
        cdef int64_t index = (address >> 7) + 1
        cdef int number
        for number in range(max(address, 0) & LARGE, LARGE):
            while index < self.classes[number].count:
                if item_of(&self.classes[number], index).marker != HOLE:
                    return index << 7 | number
                index += 1
            index = 0
        return -1

    @cython.final
    cdef bint move_next(self) except -1:
        cdef SizeClass *kind
        cdef int64_t kept, hole
        cdef Region region
        while self.tidying < LARGE:
            kind = &self.classes[self.tidying]
            if kind.hole_count:
                region = <Region>self.regions[self.tidying]
                kept = region.size // kind.item_size - kind.hole_count
                while kind.first_hole:
                    hole = kind.first_hole - 1
                    kind.first_hole = item_of(kind, hole).next_hole
                    if hole < kept:
                        kind.count -= 1
                        while item_of(kind, kind.count).marker == HOLE:
                            kind.count -= 1
                        memcpy(item_of(kind, hole), item_of(kind, kind.count), kind.item_size)
                        self.moved_from = <int64_t>kind.count << 7 | self.tidying
                        self.moved_to = hole << 7 | self.tidying
                        return True
                region.resize(kept * kind.item_size)
                self.holes -= kind.hole_count * kind.item_size
                kind.count, kind.hole_count = kept, 0
            self.tidying += 1
        self.tidying = 0
        return False


@cython.final
cdef class HotRows(Arena):
    cdef int64_t add(self, Record record, int state, int slot) except -1:
        cdef int64_t address = self.allocate(sizeof(RowHead) + record.size())
        cdef uint8_t *item = item_at(self, address)
        (<RowHead *>item)[0] = RowHead(slot, state)
        record.write(item + sizeof(RowHead))
        return address

    cdef Py_ssize_t growth(self, int64_t address, Record record) except -1:
        cdef Py_ssize_t size = self.rounded(sizeof(RowHead) + record.size())
        if address < 0:
            return size
        if address & LARGE == LARGE:
            return max(0, size - self.large_region(address).size)
        return max(0, size - self.classes[address & LARGE].item_size)
