"""The warm tier: a queue of lz4 blocks in memory."""

cimport cython
from libc.string cimport memcpy, memset

from sealmem.disk.block cimport squeeze
from sealmem.store.resident.arena cimport item_at

from sealmem.errors import CorruptionError

cdef enum:
    PAYING = 1
    UNPAID = 2
    # Below this ratio, memory holds more hits as hot rows than as compressed ones.
    PAYING_RATIO = 2
    LONGEST_PAUSE = 64  # blocks' worth of rows that go round the tier before it tries again
    LARGEST_WANTED = 1 << 16


@cython.final
cdef class WarmRows:
    def __init__(self, Meter budget not None, Meter scratch not None, block_size, bint may_decline):
        self.arena = Arena(budget)
        self.blocks = Entries(self.arena.meter)  # a block's number is its slot, its address the key
        self.writer = BlockWriter(scratch, block_size, 1)
        self.may_decline = may_decline

    cdef WarmHead *head(self, int64_t place) noexcept:
        if place >> 8 == self.open.head.number:
            return &self.open.head
        return <WarmHead *>item_at(self.arena, self.blocks.key(place >> 8))

    cdef bint wants(self, Record record) noexcept:
        if not self.may_decline:
            return True
        if self.pause > 0:
            self.pause -= record.size()
            return False
        return record.size() <= LARGEST_WANTED

    cdef int64_t add(self, Record record, int64_t home) except -1:
        cdef WarmHead *head = &self.open.head
        if not self.writer.has_room(record.size()):
            self.seal()
        if head.number == 0:
            head.number = self.blocks.create(0)
        cdef int row = self.writer.add(record)
        cdef int64_t place = <int64_t>head.number << 8 | row
        head.count += 1
        head.live_count += 1
        head.live[row >> 6] |= 1ULL << (row & 63)
        head.has_homes |= home != 0
        self.open.homes[row] = home
        self.rows += 1
        if self.writer.rows.length >= self.writer.capacity:
            self.seal()
        return place

    cdef int seal(self) except -1:
        cdef WarmHead *head = &self.open.head
        cdef const uint8_t *payload = self.writer.rows.data
        head.stored_size = head.raw_size = self.writer.rows.length
        cdef bytes packed = squeeze(payload, head.raw_size, self.writer.least_ratio)
        if packed is not None:
            payload, head.stored_size = packed, len(packed)
        cdef Py_ssize_t lead = lead_size(head)
        cdef int64_t address = self.arena.allocate(lead + head.stored_size)
        memcpy(item_at(self.arena, address), &self.open, lead)
        memcpy(item_at(self.arena, address) + lead, payload, head.stored_size)
        self.blocks.nodes[head.number].key = address
        if self.may_decline and PAYING_RATIO * (lead + head.stored_size) > head.raw_size:
            self.blocks.lists.append(UNPAID, head.number)
            self.last_pause = min(2 * self.last_pause + 1, LONGEST_PAUSE)
            self.pause = self.last_pause * self.writer.capacity
        else:
            self.blocks.lists.append(PAYING, head.number)
            self.last_pause = 0
        self.raw_bytes += head.raw_size
        self.stored_bytes += head.stored_size
        memset(head, 0, sizeof(WarmHead))
        return self.writer.clear()

    cdef int load(self, int64_t place, Block block) except -1:
        cdef WarmHead *head = self.head(place)
        cdef int64_t identity = ~((self.serial & 0x7FFFFFFF) << 31 | head.number)
        if head == &self.open.head:
            block.load_open(self.writer)
        elif block.identity != identity:
            block.load_copy(<uint8_t *>head + lead_size(head), head.stored_size, head.raw_size, head.count)
            block.identity = identity
        return 0

    cdef int view(self, int64_t place, Block block, Record record) except -1:
        self.load(place, block)
        if not block.view(place & 0xFF, record):
            raise CorruptionError("a compressed block in memory is damaged")
        return 0

    cdef bint is_live(self, int64_t place) noexcept:
        if self.blocks.lists.list_of(place >> 8) == 0 and place >> 8 != self.open.head.number:
            return False
        return self.head(place).live[place >> 6 & 3] >> (place & 63) & 1

    cdef int64_t home(self, int64_t place) noexcept:
        cdef WarmHead *head = self.head(place)
        return (<int64_t *>(head + 1))[place & 0xFF] if head.has_homes else 0

    cdef void set_home(self, int64_t place, int64_t home) noexcept:
        (<int64_t *>(self.head(place) + 1))[place & 0xFF] = home

    cdef int remove(self, int64_t place) except -1:
        cdef WarmHead *head = self.head(place)
        head.live[place >> 6 & 3] &= ~(1ULL << (place & 63))
        head.live_count -= 1
        self.rows -= 1
        self.dead_rows += 1
        if head.live_count:
            return 0
        self.dead_rows -= head.count
        self.serial += 1  # the number will be reused, so a loaded copy must not be taken for it
        if head == &self.open.head:
            memset(head, 0, sizeof(WarmHead))
            self.writer.clear()
        else:
            self.arena.free(self.blocks.key(place >> 8))
        self.blocks.forget(place >> 8)
        return 0

    cdef int64_t oldest(self) except -1:
        if self.blocks.count == 1 and self.open.head.number:
            self.seal()
        return <int64_t>(self.blocks.lists.oldest(UNPAID) or self.blocks.lists.oldest(PAYING)) << 8

    cdef bint has_unpaid(self) noexcept:
        return not self.blocks.lists.is_empty(UNPAID)

    cdef int tidy(self) except -1:
        cdef WarmHead *head
        while self.arena.move_next():
            head = <WarmHead *>item_at(self.arena, self.arena.moved_to)
            self.blocks.nodes[head.number].key = self.arena.moved_to
        return 0


cdef inline Py_ssize_t lead_size(const WarmHead *head) noexcept:
    return sizeof(WarmHead) + (8 * head.count if head.has_homes else 0)
