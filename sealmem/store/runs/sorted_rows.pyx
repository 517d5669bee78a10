"""Records in key order, in packed pages under one array of branches.

It is compiled, not a SortedDict, because every byte must be counted and because Ctrl-C can stop
Python code between two of its steps.
"""

cimport cython
from libc.string cimport memcpy, memmove

from sealmem.disk.record cimport FLAG_BITS, compare_keys, take_varint
from sealmem.memory cimport prefetch, prefetch_all
from sealmem.store.runs.head cimport compare_heads, head_of

cdef enum:
    PAGE = 4096
    STRIDE = PAGE + 64  # so that the pages' heads do not all fall on one set of the processor's cache
    LEAF_HEAD = 6
    LARGEST_INLINE = 1000
    POINTER_ENTRY = 9  # a zero, which starts no record, and the address of a larger one
    OUTSIZED_COST = 160
    ANY = 1 << 30


cdef inline Branch *branch_at(SortedRows rows, Py_ssize_t position) noexcept:
    return <Branch *>rows.branches.data + position


cdef inline Leaf *leaf_at(SortedRows rows, Py_ssize_t position) noexcept:
    return <Leaf *>(rows.pages.data + STRIDE * branch_at(rows, position).page)


cdef inline uint8_t *entry_at(const Leaf *leaf, Py_ssize_t index) noexcept:
    return <uint8_t *>leaf + leaf.starts[index]


cdef inline const uint8_t *record_of(const uint8_t *entry) noexcept:
    cdef const uint8_t *record = entry
    if entry[0] == 0:
        memcpy(&record, entry + 1, 8)
    return record


cdef inline const uint8_t *key_at(const Leaf *leaf, Py_ssize_t index, Py_ssize_t *size) noexcept:
    cdef const uint8_t *record = record_of(entry_at(leaf, index))
    cdef Py_ssize_t at = 0
    size[0] = take_varint(record, &at, ANY)
    while record[at] >= 128:
        at += 1
    return record + at + 1


cdef inline Py_ssize_t size_of(const uint8_t *entry) noexcept:
    cdef Py_ssize_t at = 0, size
    if entry[0] == 0:
        return POINTER_ENTRY
    size = take_varint(entry, &at, ANY)
    size += take_varint(entry, &at, ANY) >> FLAG_BITS
    return at + size


cdef inline Py_ssize_t compare(const Leaf *leaf, Py_ssize_t index, const uint8_t *key, Py_ssize_t size) noexcept:
    cdef Py_ssize_t own_size
    cdef const uint8_t *own = key_at(leaf, index, &own_size)
    return compare_keys(own, own_size, key, size)


cdef inline bint starts_by(SortedRows rows, Py_ssize_t position, Head head, const uint8_t *key, Py_ssize_t size) noexcept:
    """Whether the leaf's first key is at most this one."""
    return (compare_heads(branch_at(rows, position).head, head) or compare(leaf_at(rows, position), 0, key, size)) <= 0


cdef inline void expect_probes(const Leaf *leaf, Py_ssize_t low, Py_ssize_t high) noexcept:
    """Start fetching the three entries that the next two steps of a binary search may look at."""
    cdef Py_ssize_t middle = (low + high) >> 1
    prefetch(entry_at(leaf, middle))
    prefetch(entry_at(leaf, (low + middle) >> 1))
    prefetch(entry_at(leaf, (middle + 1 + high) >> 1))


cdef inline void name_leaf(SortedRows rows, Py_ssize_t position) noexcept:
    cdef Py_ssize_t size
    cdef const uint8_t *key
    if leaf_at(rows, position).count:
        key = key_at(leaf_at(rows, position), 0, &size)
        branch_at(rows, position).head = head_of(key, size)


cdef inline Py_ssize_t filled(const Leaf *leaf) noexcept:
    return LEAF_HEAD + 2 * leaf.count + leaf.live


cdef void repack(Leaf *leaf) noexcept:
    cdef Leaf old
    cdef Py_ssize_t index, size
    memcpy(&old, leaf, PAGE)
    leaf.bottom = PAGE
    for index in range(leaf.count):
        size = size_of(entry_at(&old, index))
        leaf.bottom -= size
        leaf.starts[index] = leaf.bottom
        memcpy(entry_at(leaf, index), entry_at(&old, index), size)


cdef inline uint8_t *make_entry(Leaf *leaf, Py_ssize_t index, Py_ssize_t size) noexcept:
    if leaf.bottom - size < LEAF_HEAD + 2 * (leaf.count + 1):
        repack(leaf)
    memmove(leaf.starts + index + 1, leaf.starts + index, 2 * (leaf.count - index))
    leaf.count += 1
    leaf.live += size
    leaf.bottom -= size
    leaf.starts[index] = leaf.bottom
    return entry_at(leaf, index)


cdef void move_tail(Leaf *source, Py_ssize_t start, Leaf *target) noexcept:
    cdef Py_ssize_t index, size
    for index in range(start, source.count):
        size = size_of(entry_at(source, index))
        memcpy(make_entry(target, target.count, size), entry_at(source, index), size)
        source.live -= size
    source.count = start


@cython.final
cdef class SortedRows:
    def __init__(self, Meter meter not None, Py_ssize_t leaf_size):
        self.pages, self.branches = Region(meter), Region(meter)
        self.outsized = {}
        self.leaf_size = leaf_size
        self.seen = Record()

    cdef int64_t used(self) noexcept:
        return self.leaves * STRIDE + self.outsized_bytes

    cdef int reserve(self, int64_t size) except -1:
        self.reserved = size
        return self.fit()

    cdef int fit(self) except -1:
        self.version += 1  # the pages may move
        self.branches.resize(self.leaves * sizeof(Branch))
        return self.pages.resize(max(self.leaves * STRIDE, self.reserved - self.outsized_bytes))

    cdef bint seek(self, const uint8_t *key, Py_ssize_t size, Place *place) noexcept:
        """Find where the key is, or would go, and tell which. That may be past a leaf's end."""
        cdef Py_ssize_t low = 1, high = self.leaves, middle, order
        cdef Head head = head_of(key, size)
        place[0] = Place(0, 0)
        if high == 0:
            return False
        # Keys often come in order, or near the last one.
        middle = min(self.last_leaf, high - 1)
        if middle and not starts_by(self, middle, head, key, size):
            high = middle
        elif middle + 1 == high or not starts_by(self, middle + 1, head, key, size):
            low = high = middle + 1
        else:
            low = middle + 2
        while low < high:
            middle = (low + high) >> 1
            if starts_by(self, middle, head, key, size):
                low = middle + 1
            else:
                high = middle
        place.leaf = low - 1
        cdef const Leaf *leaf = leaf_at(self, place.leaf)
        cdef int until_fetch = 0 if place.leaf != self.last_leaf else -1
        if place.leaf != self.last_leaf:
            self.last_leaf = place.leaf
            prefetch_all(leaf, 256)  # its offsets, which the search would wait for one by one
        low, high = 0, leaf.count
        while low < high:
            middle = (low + high) >> 1
            if until_fetch == 0:
                expect_probes(leaf, low, middle)
                expect_probes(leaf, middle + 1, high)
                until_fetch = 3
            until_fetch -= 1
            order = compare(leaf, middle, key, size)
            if order == 0:
                place.entry = middle
                return True
            if order < 0:
                low = middle + 1
            else:
                high = middle
        place.entry = low
        return False

    cdef bint settle(self, Place *place) noexcept:
        """Go from past a leaf's end to the next leaf, and tell whether there is a record there."""
        if place.leaf < self.leaves and place.entry == leaf_at(self, place.leaf).count:
            place[0] = Place(place.leaf + 1, 0)
        return place.leaf < self.leaves

    cdef bint step_back(self, Place *place) noexcept:
        if place.entry == 0:
            if place.leaf == 0:
                return False
            place[0] = Place(place.leaf - 1, leaf_at(self, place.leaf - 1).count)
        place.entry -= 1
        return True

    cdef void view(self, const Place *place, Record record) noexcept:
        record.parse(record_of(entry_at(leaf_at(self, place.leaf), place.entry)), 1LL << 40)

    cdef bint find(self, Record wanted, Record row) noexcept:
        cdef Place place
        if not self.seek(wanted.key, wanted.key_size, &place):
            return False
        self.view(&place, row)
        return True

    cdef bint start(self, Record row) noexcept:
        self.place = Place(0, -1)
        return self.advance(row)

    cdef bint advance(self, Record row) noexcept:
        self.place.entry += 1
        if not self.settle(&self.place):
            return False
        self.view(&self.place, row)
        return True

    cdef int64_t put(self, Record record) except? -1:
        cdef Place place
        cdef Leaf *leaf
        cdef Py_ssize_t size = record.size(), gained = size
        cdef bytearray whole = None
        cdef uint8_t *entry
        cdef uint8_t *address = NULL
        self.version += 1
        if size > LARGEST_INLINE:
            whole, size = bytearray(size), POINTER_ENTRY
            address = <uint8_t *><char *>whole
            record.write(address)
        if self.seek(record.key, record.key_size, &place):
            entry = entry_at(leaf_at(self, place.leaf), place.entry)
            if whole is None and entry[0] and size_of(entry) == size:
                record.write(entry)
                return 0
            gained -= self.cut(&place)
        elif self.leaves == 0:
            self.open_leaf(0)
        leaf = leaf_at(self, place.leaf)
        while leaf.count and filled(leaf) + 2 + size > self.leaf_size:
            self.open_leaf(place.leaf + 1)
            leaf = leaf_at(self, place.leaf)
            # Rising keys fill their leaves.
            if place.entry < leaf.count or (leaf.count > 1 and place.leaf + 2 < self.leaves):
                move_tail(leaf, leaf.count // 2, leaf_at(self, place.leaf + 1))
                name_leaf(self, place.leaf + 1)
                if place.entry <= leaf.count:
                    continue
            place = Place(place.leaf + 1, place.entry - leaf.count)
            leaf = leaf_at(self, place.leaf)
        entry = make_entry(leaf, place.entry, size)
        self.count += 1
        if whole is None:
            record.write(entry)
        else:
            entry[0] = 0
            memcpy(entry + 1, &address, 8)
            self.outsized[<size_t>address] = whole
            self.outsized_bytes += len(whole) + OUTSIZED_COST
            self.pages.meter.add(len(whole) + OUTSIZED_COST)
            self.fit()
        if place.entry == 0:
            name_leaf(self, place.leaf)
        return gained

    cdef Py_ssize_t cut(self, Place *place) except -1:
        """Take an entry out of its leaf, which may be left empty, and return the record's size."""
        cdef Leaf *leaf = leaf_at(self, place.leaf)
        cdef const uint8_t *entry = entry_at(leaf, place.entry)
        cdef Py_ssize_t size = size_of(entry)
        leaf.live -= size
        if entry[0] == 0:
            size = len(self.outsized.pop(<size_t>record_of(entry)))
            self.outsized_bytes -= size + OUTSIZED_COST
            self.pages.meter.add(-size - OUTSIZED_COST)
        leaf.count -= 1
        memmove(leaf.starts + place.entry, leaf.starts + place.entry + 1, 2 * (leaf.count - place.entry))
        if place.entry == 0:
            name_leaf(self, place.leaf)
        self.count -= 1
        self.version += 1
        return size

    cdef int64_t remove(self, Record record) except? -1:
        cdef Place place
        if not self.seek(record.key, record.key_size, &place):
            return 0
        cdef Py_ssize_t size = self.cut(&place)
        self.close_gaps(place.leaf)
        return -size

    cdef int remove_between(self, bytes low, bytes high) except -1:
        cdef Place place
        cdef Leaf *leaf
        while True:
            self.seek(high, len(high), &place)
            if not self.step_back(&place):
                return 0
            leaf = leaf_at(self, place.leaf)
            while place.entry >= 0 and compare(leaf, place.entry, low, len(low)) >= 0:
                self.cut(&place)
                place.entry -= 1
            self.close_gaps(place.leaf)
            if place.entry >= 0:
                return 0

    cdef bytes pop_end(self, bint last):
        cdef Place place = Place(self.leaves if last else 0, 0)
        if last:
            self.step_back(&place)
        self.view(&place, self.seen)
        cdef bytes key = self.seen.key_bytes()
        self.cut(&place)
        self.close_gaps(place.leaf)
        return key

    cdef int clear(self) except -1:
        self.pages.meter.add(-self.outsized_bytes)
        self.outsized = {}
        self.leaves = self.count = self.outsized_bytes = 0
        self.version += 1
        return self.fit()

    cdef int close_gaps(self, Py_ssize_t position) except -1:
        cdef Py_ssize_t right
        if leaf_at(self, position).count == 0:
            return self.close_leaf(position)
        for right in range(max(position, 1), min(position + 2, self.leaves)):
            if 3 * (filled(leaf_at(self, right - 1)) + filled(leaf_at(self, right))) <= 2 * self.leaf_size:
                move_tail(leaf_at(self, right), 0, leaf_at(self, right - 1))
                return self.close_leaf(right)
        return 0

    cdef int open_leaf(self, Py_ssize_t position) except -1:
        self.pages.resize(max(self.pages.size, (self.leaves + 1) * STRIDE))
        self.branches.resize((self.leaves + 1) * sizeof(Branch))
        memmove(branch_at(self, position + 1), branch_at(self, position), sizeof(Branch) * (self.leaves - position))
        branch_at(self, position).page = self.leaves
        self.leaves += 1
        cdef Leaf *leaf = leaf_at(self, position)
        leaf.count, leaf.live, leaf.bottom = 0, 0, PAGE
        return 0

    cdef int close_leaf(self, Py_ssize_t position) except -1:
        """Drop an empty leaf. The last page takes its place, so that the pages stay dense."""
        cdef Py_ssize_t page = branch_at(self, position).page, size
        cdef Place place
        cdef const uint8_t *key
        self.leaves -= 1
        memmove(branch_at(self, position), branch_at(self, position + 1), sizeof(Branch) * (self.leaves - position))
        cdef Leaf *moved = <Leaf *>(self.pages.data + STRIDE * self.leaves)
        if page != self.leaves:
            key = key_at(moved, 0, &size)
            self.seek(key, size, &place)
            branch_at(self, place.leaf).page = page
            memcpy(leaf_at(self, place.leaf), moved, PAGE)
        return self.fit()
