"""The slots of resident entries and ghosts, the lists that order them and the map that finds them.

The short methods are in entries.pxd, so that they are inlined; entries.pyi describes them all.
"""

cimport cython


@cython.final
cdef class Lists:
    def __init__(self, Meter meter not None, int slots):
        self.region = Region(meter)
        self.region.resize_zeroed(slots * sizeof(Node))
        self.nodes = self.entry_nodes = <Node *>self.region.data
        self.clear()

    cdef void clear(self) noexcept:
        cdef Py_ssize_t slot
        for slot in range(self.region.size // <Py_ssize_t>sizeof(Node)):
            self.nodes[slot].list = 0
        for slot in range(FIRST_SLOT):
            self.nodes[slot].older = self.nodes[slot].newer = slot
            self.lengths[slot] = 0


@cython.final
cdef class Entries:
    def __init__(self, Meter meter not None, Ints positions=None):
        self.meter = meter
        self.end = self.allocated = FIRST_SLOT
        self.lists = Lists(meter, FIRST_SLOT)
        self.nodes = self.lists.nodes
        self.side_lists, self.columns = [], []
        self.positions = positions
        self.map = Region(meter)
        if positions is None:
            self.rehash(64)

    cdef int grow(self) except -1:
        cdef Lists lists
        cdef Region column
        cdef Py_ssize_t slots = self.allocated + min(64 + self.allocated // 64, 4096)
        if slots >= 1 << 31:
            raise MemoryError("a policy cannot track more than 2**31 keys")
        self.lists.region.resize_zeroed(slots * sizeof(Node))
        self.nodes = self.lists.nodes = self.lists.entry_nodes = <Node *>self.lists.region.data
        for lists in self.side_lists:
            lists.entry_nodes = self.nodes
        for lists in self.side_lists:
            lists.region.resize_zeroed(slots * sizeof(Node))
            lists.nodes = <Node *>lists.region.data
        for column, bytes_per_slot in self.columns:
            column.resize_zeroed(slots * bytes_per_slot)
        self.allocated = slots
        return 0

    cdef int track(self, Region column, Py_ssize_t bytes_per_slot) except -1:
        column.resize_zeroed(self.allocated * bytes_per_slot)
        self.columns.append((column, bytes_per_slot))
        return 0

    cdef Ints int_column(self, int width):
        column = Ints(self.meter)
        self.track(column, 8 * width)
        return column

    cdef Floats float_column(self, int width):
        column = Floats(self.meter)
        self.track(column, 8 * width)
        return column

    cdef Lists more_lists(self):
        cdef Lists lists = Lists(self.meter, self.allocated)
        lists.entry_nodes = self.nodes
        self.side_lists.append(lists)
        return lists

    cdef int drop_policy_state(self) except -1:
        cdef int slot
        self.side_lists, self.columns = [], []
        self.lists.clear()
        for slot in range(FIRST_SLOT, self.end):
            if self.is_resident(slot):
                self.set_mark(slot, 0)
            elif self.is_ghost(slot):
                self.forget(slot)
        return 0

    cdef int map_hashed(self, int slot) except -1:
        if 8 * self.mapped >= 5 * self.bucket_count:
            self.rehash(2 * self.bucket_count)
        place(self, Bucket(<uint32_t>scramble(self.nodes[slot].key), slot))
        self.mapped += 1
        return 0

    cdef void unmap_hashed(self, int slot) noexcept:
        cdef Bucket *buckets = <Bucket *>self.map.data
        cdef size_t mask = self.bucket_count - 1
        cdef size_t hole = scramble(self.nodes[slot].key) & mask, at
        while buckets[hole].slot != slot:
            hole = (hole + 1) & mask
        # Close the gap, so that the map needs no tombstones.
        at = (hole + 1) & mask
        while buckets[at].slot:
            if (at - buckets[at].tag) & mask >= (at - hole) & mask:
                buckets[hole] = buckets[at]
                hole = at
            at = (at + 1) & mask
        buckets[hole].slot = 0
        self.mapped -= 1

    cdef int rehash(self, Py_ssize_t bucket_count) except -1:
        cdef Region old = self.map, new = Region(self.meter)
        cdef Bucket *buckets = <Bucket *>old.data
        cdef Py_ssize_t at
        new.resize_zeroed(bucket_count * sizeof(Bucket))
        self.map, self.bucket_count = new, bucket_count
        for at in range(old.size // <Py_ssize_t>sizeof(Bucket)):
            if buckets[at].slot:
                place(self, buckets[at])
        return 0


cdef inline void place(Entries entries, Bucket bucket) noexcept:
    cdef Bucket *buckets = <Bucket *>entries.map.data
    cdef size_t mask = entries.bucket_count - 1, at = bucket.tag & mask
    while buckets[at].slot:
        at = (at + 1) & mask
    buckets[at] = bucket
