"""A sorted set of byte strings in packed pages: the body of an ordered index.

It is compiled, not a SortedDict, because Ctrl-C can stop Python code between two of its steps.
"""

cimport cython
from libc.string cimport memcmp, memcpy, memmove

from sealmem.errors import CorruptionError, InputError
from sealmem.store.limits import LARGEST_INDEX_ENTRY

cdef enum:
    PAGE = 4096

cdef Py_ssize_t LARGEST_ENTRY = LARGEST_INDEX_ENTRY


cdef inline Py_ssize_t used_before(const Leaf *leaf, Py_ssize_t index) noexcept:
    return leaf.ends[index - 1] if index else 0


cdef inline Py_ssize_t filled(const Leaf *leaf) noexcept:
    return 2 + 2 * leaf.count + used_before(leaf, leaf.count)


cdef inline uint8_t *entry_of(const Leaf *leaf, Py_ssize_t index) noexcept:
    return <uint8_t *>leaf + PAGE - leaf.ends[index]


cdef inline Py_ssize_t size_of(const Leaf *leaf, Py_ssize_t index) noexcept:
    return leaf.ends[index] - used_before(leaf, index)


cdef inline Py_ssize_t compare(const Leaf *leaf, Py_ssize_t index, const uint8_t *data, Py_ssize_t size) noexcept:
    cdef Py_ssize_t own_size = size_of(leaf, index)
    return memcmp(entry_of(leaf, index), data, min(size, own_size)) or own_size - size


cdef void put(Leaf *leaf, Py_ssize_t index, const uint8_t *data, Py_ssize_t size) noexcept:
    cdef Py_ssize_t before = used_before(leaf, index), used = used_before(leaf, leaf.count), at
    cdef uint8_t *bottom = <uint8_t *>leaf + PAGE - used
    memmove(bottom - size, bottom, used - before)
    for at in range(leaf.count, index, -1):
        leaf.ends[at] = leaf.ends[at - 1] + size
    leaf.ends[index] = before + size
    leaf.count += 1
    memcpy(entry_of(leaf, index), data, size)


cdef void cut(Leaf *leaf, Py_ssize_t index) noexcept:
    cdef Py_ssize_t size = size_of(leaf, index), used = used_before(leaf, leaf.count), at
    cdef uint8_t *bottom = <uint8_t *>leaf + PAGE - used
    memmove(bottom + size, bottom, used - leaf.ends[index])
    leaf.count -= 1
    for at in range(index, leaf.count):
        leaf.ends[at] = leaf.ends[at + 1] - size


cdef void move_tail(Leaf *source, Py_ssize_t start, Leaf *target) noexcept:
    cdef Py_ssize_t at
    for at in range(start, source.count):
        put(target, target.count, entry_of(source, at), size_of(source, at))
    source.count = start


@cython.final
cdef class SortedBytes:
    def __init__(self, Meter meter not None, Py_ssize_t leaf_size):
        self.pages = Region(meter)
        self.order = Ints(meter)  # the pages' numbers, in the order of their entries
        self.leaf_size = leaf_size

    cdef Leaf *leaf(self, Py_ssize_t position) noexcept:
        return <Leaf *>(self.pages.data + PAGE * self.order.get(position))

    cdef bint seek(self, const uint8_t *data, Py_ssize_t size) noexcept:
        """Set `leaf_at` and `entry_at` to where the entry is, or would go, and tell which."""
        cdef Py_ssize_t low = 1, high = self.order.length(), middle
        self.leaf_at = self.entry_at = 0
        if high == 0:
            return False
        while low < high:
            middle = (low + high) >> 1
            if compare(self.leaf(middle), 0, data, size) <= 0:
                low = middle + 1
            else:
                high = middle
        self.leaf_at = low - 1
        cdef Leaf *leaf = self.leaf(self.leaf_at)
        low, high = 0, leaf.count
        while low < high:
            middle = (low + high) >> 1
            if compare(leaf, middle, data, size) < 0:
                low = middle + 1
            else:
                high = middle
        self.entry_at = low
        return low < leaf.count and compare(leaf, low, data, size) == 0

    cdef int open_leaf(self, Py_ssize_t position) except -1:
        cdef Py_ssize_t count = self.order.length()
        self.pages.resize(PAGE * (count + 1))
        self.order.push(0)
        memmove(self.order.data + 8 * (position + 1), self.order.data + 8 * position, 8 * (count - position))
        self.order.set(position, count)
        self.leaf(position).count = 0
        return 0

    cdef int close_leaf(self, Py_ssize_t position) except -1:
        """Drop an empty leaf. The last page takes its place, so that the pages stay dense."""
        cdef Py_ssize_t last = self.order.length() - 1, page = self.order.get(position)
        cdef Leaf *moved = <Leaf *>(self.pages.data + PAGE * last)
        memmove(self.order.data + 8 * position, self.order.data + 8 * (position + 1), 8 * (last - position))
        self.order.set_length(last)
        if page != last:
            self.seek(entry_of(moved, 0), size_of(moved, 0))
            self.order.set(self.leaf_at, page)
            memcpy(self.leaf(self.leaf_at), moved, PAGE)
        return self.pages.resize(PAGE * last)

    cdef int insert(self, const uint8_t *data, Py_ssize_t size) except -1:
        cdef Leaf *leaf
        if self.count == 0:
            self.open_leaf(0)
        while not self.seek(data, size):
            leaf = self.leaf(self.leaf_at)
            if leaf.count and filled(leaf) + 2 + size > self.leaf_size:
                self.open_leaf(self.leaf_at + 1)
                leaf = self.leaf(self.leaf_at)
                if self.entry_at == leaf.count and (leaf.count == 1 or self.leaf_at + 2 == self.order.length()):
                    leaf, self.entry_at = self.leaf(self.leaf_at + 1), 0  # rising keys fill leaves
                else:
                    move_tail(leaf, leaf.count // 2, self.leaf(self.leaf_at + 1))
                    continue
            put(leaf, self.entry_at, data, size)
            self.count += 1
            break
        return 0

    cdef int add(self, Buffer entry) except -1:
        return self.insert(entry.data, entry.length)

    cdef bint contains(self, Buffer entry) noexcept:
        return self.seek(entry.data, entry.length)

    cdef int remove(self, Buffer entry) except -1:
        if not self.seek(entry.data, entry.length):
            raise CorruptionError("a row is missing from an ordered index")
        cdef Py_ssize_t position = self.leaf_at, right
        cut(self.leaf(position), self.entry_at)
        self.count -= 1
        if self.leaf(position).count == 0:
            return self.close_leaf(position)
        for right in range(max(position, 1), min(position + 2, self.order.length())):
            if 3 * (filled(self.leaf(right - 1)) + filled(self.leaf(right))) <= 2 * self.leaf_size:
                move_tail(self.leaf(right), 0, self.leaf(right - 1))
                return self.close_leaf(right)
        return 0

    cdef bytes after(self, bytes bound, bint inclusive):
        cdef bint present = self.seek(bound, len(bound))
        cdef Py_ssize_t position = self.leaf_at, index = self.entry_at + (present and not inclusive)
        if self.count and index == self.leaf(position).count:
            position, index = position + 1, 0
        if position == self.order.length():
            return None
        return entry_of(self.leaf(position), index)[:size_of(self.leaf(position), index)]

    cdef bytes before(self, bytes bound):
        self.seek(bound, len(bound))
        cdef Py_ssize_t position = self.leaf_at - (self.entry_at == 0), index
        if position < 0:
            return None
        index = (self.entry_at or self.leaf(position).count) - 1
        return entry_of(self.leaf(position), index)[:size_of(self.leaf(position), index)]

    cdef int finish_entry(self, Buffer entry, Record row) except -1:
        if entry.length + row.key_size > LARGEST_ENTRY:
            raise InputError(
                f"the indexed columns and the key come to {entry.length + row.key_size} bytes, "
                f"and the limit is {LARGEST_ENTRY}"
            )
        entry.add(row.key, row.key_size)
        return entry.add_big_endian(row.key_size >> 8, row.key_size, 1)

    cdef int key_from(self, bytes entry, Buffer key) except -1:
        cdef const uint8_t *end = <const uint8_t *>entry + len(entry) - 2
        cdef Py_ssize_t size = end[0] << 8 | end[1]
        key.clear()
        return key.add(end - size, size)

    def is_sorted(self):
        cdef Py_ssize_t position, index, seen = 0, size = 0
        cdef const uint8_t *previous = b""
        for position in range(self.order.length()):
            for index in range(self.leaf(position).count):
                if compare(self.leaf(position), index, previous, size) <= 0:
                    return False
                previous, size = entry_of(self.leaf(position), index), size_of(self.leaf(position), index)
                seen += 1
        return seen == self.count

    def leaf_count(self):
        return self.order.length()

    def dump(self, Py_ssize_t position):
        cdef Leaf *leaf = self.leaf(position)
        cdef Buffer out = Buffer(Meter())
        cdef Py_ssize_t index
        for index in range(leaf.count):
            out.add_big_endian(size_of(leaf, index) >> 8, size_of(leaf, index), 1)
            out.add(entry_of(leaf, index), size_of(leaf, index))
        return out.data[:out.length]

    def load(self, bytes data not None):
        cdef const uint8_t *at = data
        cdef Py_ssize_t left = len(data), size
        while left:
            size = at[0] << 8 | at[1] if left >= 2 else 0
            if not 2 < size <= min(left - 2, LARGEST_ENTRY + 2) or (at[size] << 8 | at[size + 1]) > size - 2:
                raise CorruptionError("the index snapshot is malformed")
            self.insert(at + 2, size)
            at, left = at + 2 + size, left - 2 - size
