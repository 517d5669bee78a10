cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from sealmem.memory cimport Floats, Ints, Meter, Region, prefetch, prefetch_all, scramble


cdef enum:
    FIRST_SLOT = 16  # slot 0 means "none", and slot n below this one is the head of list n

cdef enum:
    RESIDENT = 1
    GHOST = 2
    DIRTY = 4
    MAPPED = 8

cdef struct Node:
    uint64_t key
    int32_t older
    int32_t newer
    int32_t mark
    uint16_t pins
    uint8_t list
    uint8_t state

cdef struct Bucket:
    uint32_t tag
    int32_t slot


@cython.final
cdef class Lists:
    cdef Node *nodes
    cdef Node *entry_nodes
    cdef Region region
    cdef Py_ssize_t lengths[16]

    cdef void clear(self) noexcept

    cdef inline Py_ssize_t length(self, int name) noexcept:
        return self.lengths[name]

    cdef inline bint is_empty(self, int name) noexcept:
        return self.lengths[name] == 0

    cdef inline int list_of(self, int slot) noexcept:
        return self.nodes[slot].list

    cdef inline int newer(self, int slot) noexcept:
        return self.nodes[slot].newer if self.nodes[slot].newer >= FIRST_SLOT else 0

    cdef inline int older(self, int slot) noexcept:
        return self.nodes[slot].older if self.nodes[slot].older >= FIRST_SLOT else 0

    cdef inline int oldest(self, int name) noexcept:
        return self.newer(name)

    cdef inline int newest(self, int name) noexcept:
        return self.older(name)

    cdef inline int oldest_unpinned(self, int name) noexcept:
        cdef int slot = self.newer(name)
        while self.entry_nodes[slot].pins:
            slot = self.newer(slot)
        return slot

    cdef inline int newest_unpinned(self, int name) noexcept:
        cdef int slot = self.older(name)
        while self.entry_nodes[slot].pins:
            slot = self.older(slot)
        return slot

    cdef inline void remove(self, int slot) noexcept:
        cdef Node *nodes = self.nodes
        cdef Node *node = nodes + slot
        if node.list:
            nodes[node.older].newer = node.newer
            nodes[node.newer].older = node.older
            self.lengths[node.list] -= 1
            node.list = 0

    cdef inline void link_after(self, int name, int older, int slot) noexcept:
        cdef Node *nodes = self.nodes
        cdef int newer = nodes[older].newer
        nodes[slot].older = older
        nodes[slot].newer = newer
        nodes[older].newer = slot
        nodes[newer].older = slot
        nodes[slot].list = name
        self.lengths[name] += 1

    cdef inline void append(self, int name, int slot) noexcept:
        self.remove(slot)
        self.link_after(name, self.nodes[name].older, slot)

    cdef inline void prepend(self, int name, int slot) noexcept:
        self.remove(slot)
        self.link_after(name, name, slot)

    cdef inline void insert_after(self, int older, int slot) noexcept:
        self.remove(slot)
        self.link_after(self.nodes[older].list, older, slot)

    cdef inline void spill(self, int name, Py_ssize_t limit, int into) noexcept:
        while self.lengths[name] > limit:
            self.append(into, self.nodes[name].newer)


@cython.final
cdef class Entries:
    cdef Node *nodes
    cdef readonly Meter meter
    cdef Lists lists
    cdef list side_lists, columns
    cdef readonly int end, count
    cdef int allocated, free, incoming
    cdef Region map
    cdef Py_ssize_t mapped, bucket_count
    cdef Ints positions
    cdef uint64_t draws

    cdef int grow(self) except -1
    cdef int map_hashed(self, int slot) except -1
    cdef void unmap_hashed(self, int slot) noexcept
    cdef int rehash(self, Py_ssize_t bucket_count) except -1
    cdef int track(self, Region column, Py_ssize_t bytes_per_slot) except -1
    cdef Ints int_column(self, int width)
    cdef Floats float_column(self, int width)
    cdef Lists more_lists(self)
    cdef int drop_policy_state(self) except -1

    cdef inline uint64_t key(self, int slot) noexcept:
        return self.nodes[slot].key

    cdef inline uint64_t position(self, int slot) noexcept:
        if self.positions is None:
            return self.nodes[slot].key
        return self.positions.get(self.nodes[slot].key)

    cdef inline uint64_t hash(self, int slot) noexcept:
        return scramble(self.position(slot))

    cdef inline int draw(self, int bound) noexcept:
        self.draws += 1
        return (scramble(self.draws) >> 32) * bound >> 32

    cdef inline void expect_draw(self) noexcept:
        prefetch_all(self.nodes + ((scramble(self.draws + 1) >> 32) * self.end >> 32) - 8, 8 * sizeof(Node))

    cdef inline void expect(self, int slot) noexcept:
        prefetch(self.nodes + slot)

    cdef inline void expect_key(self, uint64_t key) noexcept:
        prefetch(<Bucket *>self.map.data + (<uint32_t>scramble(key) & (self.bucket_count - 1)))

    cdef inline bint is_resident(self, int slot) noexcept:
        return self.nodes[slot].state & RESIDENT != 0

    cdef inline bint is_ghost(self, int slot) noexcept:
        return self.nodes[slot].state & GHOST != 0

    cdef inline bint is_dirty(self, int slot) noexcept:
        return self.nodes[slot].state & DIRTY != 0

    cdef inline bint is_slot(self, Py_ssize_t slot) noexcept:
        return FIRST_SLOT <= slot < self.end

    cdef inline int pins(self, int slot) noexcept:
        return self.nodes[slot].pins

    cdef inline void add_pins(self, int slot, int count) noexcept:
        self.nodes[slot].pins += count

    cdef inline int mark(self, int slot) noexcept:
        return self.nodes[slot].mark

    cdef inline void set_mark(self, int slot, int mark) noexcept:
        self.nodes[slot].mark = mark

    cdef inline void set_dirty(self, int slot, bint dirty) noexcept:
        self.nodes[slot].state = self.nodes[slot].state & ~DIRTY | (DIRTY if dirty else 0)

    cdef inline void make_resident(self, int slot) noexcept:
        self.nodes[slot].state = self.nodes[slot].state & ~GHOST | RESIDENT

    cdef inline void make_ghost(self, int slot) noexcept:
        self.nodes[slot].state = self.nodes[slot].state & MAPPED | GHOST

    cdef inline int find(self, uint64_t key) noexcept:
        cdef Bucket *buckets = <Bucket *>self.map.data
        cdef uint32_t tag
        cdef Py_ssize_t at
        if self.positions is not None:
            return (<int32_t *>buckets)[key] if key < <uint64_t>self.bucket_count else 0
        tag = <uint32_t>scramble(key)
        at = tag & (self.bucket_count - 1)
        while buckets[at].slot:
            if buckets[at].tag == tag and self.nodes[buckets[at].slot].key == key:
                break
            at = (at + 1) & (self.bucket_count - 1)
        return buckets[at].slot

    cdef inline int make_findable(self, int slot) except -1:
        cdef uint64_t key = self.nodes[slot].key
        if self.nodes[slot].state & MAPPED:
            return 0
        if self.positions is None:
            self.map_hashed(slot)
        else:
            if key >= <uint64_t>self.bucket_count:
                self.map.resize_zeroed(4 * (key + 1024))
                self.bucket_count = key + 1024
            (<int32_t *>self.map.data)[key] = slot
        self.nodes[slot].state |= MAPPED
        return 0

    cdef inline void make_unfindable(self, int slot) noexcept:
        if self.nodes[slot].state & MAPPED:
            self.nodes[slot].state &= ~MAPPED
            if self.positions is None:
                self.unmap_hashed(slot)
            else:
                (<int32_t *>self.map.data)[self.nodes[slot].key] = 0

    cdef inline int create(self, uint64_t key) except -1:
        cdef int slot = self.free
        if slot:
            self.free = self.nodes[slot].mark
        else:
            if self.end == self.allocated:
                self.grow()
            slot = self.end
            self.end += 1
        self.nodes[slot].key = key
        self.nodes[slot].mark = 0
        self.count += 1
        return slot

    cdef inline int find_or_create(self, uint64_t key) except -1:
        cdef int slot = self.find(key)
        if not slot:
            slot = self.create(key)
            self.make_findable(slot)
        return slot

    cdef inline void forget(self, int slot) noexcept:
        self.lists.remove(slot)
        if slot != self.incoming:
            self.make_unfindable(slot)
            self.nodes[slot].state = 0
            self.nodes[slot].mark = self.free
            self.free = slot
            self.count -= 1

    cdef inline void trim_ghosts(self, int name, Py_ssize_t limit) noexcept:
        while self.lists.length(name) > limit:
            self.forget(self.lists.oldest(name))
