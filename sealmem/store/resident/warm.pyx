"""The warm tier: a queue of lz4 blocks in memory."""

cimport cython
from libc.string cimport memcpy, memset

from sealmem.disk.frame cimport expand, squeeze
from sealmem.policies.entries cimport FIRST_SLOT
from sealmem.store.resident.arena cimport item_at

from sealmem.errors import CorruptionError

cdef enum:
    PAYING = 1
    UNPAID = 2
    # Below this ratio, memory holds more hits as hot rows than as compressed ones.
    PAYING_RATIO = 2
    LONGEST_PAUSE = 64  # blocks' worth of rows that go round the tier before it tries again
    LARGEST_WANTED = 1 << 16
    MOST_ROWS = 255


@cython.final
cdef class WarmBlock:
    def clear(self):
        self.rows, self.identity = None, 0


@cython.final
cdef class WarmRows:
    def __init__(self, Meter budget not None, Meter scratch not None, block_size, bint may_decline):
        self.arena = Arena(budget)
        self.blocks = Entries(self.arena.meter)  # a block's number is its slot, its address the key
        self.open_rows = Buffer(scratch)
        self.block_size = block_size
        self.may_decline = may_decline

    cdef WarmHead *head(self, int64_t place) noexcept:
        """NULL if there is no such block any more."""
        if place >> 8 == self.open.number:
            return &self.open
        if self.blocks.lists.list_of(place >> 8) == 0:
            return NULL
        return <WarmHead *>item_at(self.arena, self.blocks.key(place >> 8))

    cdef bint wants(self, Record record) noexcept:
        if not self.may_decline:
            return True
        if self.pause > 0:
            self.pause -= record.size()
            return False
        return record.size() <= LARGEST_WANTED

    cdef int64_t add(self, Record record, int state) except -1:
        cdef WarmHead *head = &self.open
        if head.count and (head.count == MOST_ROWS or self.open_rows.length + record.size() > self.block_size):
            self.seal()
        if head.number == 0:
            head.number = self.blocks.create(0)
        record.append_to(self.open_rows)
        cdef int64_t place = <int64_t>head.number << 8 | head.count
        head.count += 1
        head.live_count += 1
        self.set_state(place, state)
        self.rows += 1
        if self.open_rows.length >= self.block_size:
            self.seal()
        return place

    cdef int seal(self) except -1:
        cdef WarmHead *head = &self.open
        cdef const uint8_t *payload = self.open_rows.data
        head.stored_size = head.raw_size = self.open_rows.length
        cdef bytes packed = squeeze(payload, head.raw_size, 1)
        if packed is not None:
            payload, head.stored_size = packed, len(packed)
        cdef int64_t address = self.arena.allocate(sizeof(WarmHead) + head.stored_size)
        memcpy(item_at(self.arena, address), head, sizeof(WarmHead))
        memcpy(item_at(self.arena, address) + sizeof(WarmHead), payload, head.stored_size)
        self.blocks.nodes[head.number].key = address
        if self.may_decline and PAYING_RATIO * (sizeof(WarmHead) + head.stored_size) > head.raw_size:
            self.blocks.lists.append(UNPAID, head.number)
            self.last_pause = min(2 * self.last_pause + 1, LONGEST_PAUSE)
            self.pause = self.last_pause * self.block_size
        else:
            self.blocks.lists.append(PAYING, head.number)
            self.last_pause = 0
        self.raw_bytes += head.raw_size
        self.stored_bytes += head.stored_size
        memset(head, 0, sizeof(WarmHead))
        return self.open_rows.clear()

    cdef int view(self, int64_t place, WarmBlock block, Record record) except -1:
        cdef WarmHead *head = self.head(place)
        cdef int64_t identity = (self.serial & 0x7FFFFF) << 39 | <int64_t>head.number << 8 | head.count
        cdef const uint8_t *payload = <const uint8_t *>(head + 1)
        cdef Py_ssize_t size
        if block.identity != identity:
            block.rows, block.identity = None, 0
            if head == &self.open:
                block.rows = self.open_rows.data[:self.open_rows.length]
            elif head.stored_size == head.raw_size:
                block.rows = payload[:head.raw_size]
            else:
                block.rows = expand(payload, head.stored_size, head.raw_size) or b""
        if block.identity != identity or place & 0xFF < block.next_row:
            block.identity, block.at, block.next_row = identity, 0, 0
        while block.next_row <= place & 0xFF:
            size = record.parse(<const uint8_t *>block.rows + block.at, len(block.rows) - block.at)
            if size == 0:
                raise CorruptionError("a compressed block in memory is damaged")
            block.at += size
            block.next_row += 1
        return 0

    cdef int state(self, int64_t place) noexcept:
        cdef WarmHead *head = self.head(place)
        return 0 if head == NULL else head.rows[place >> 5 & 7] >> 2 * (place & 31) & 3

    cdef void set_state(self, int64_t place, int state) noexcept:
        cdef WarmHead *head = self.head(place)
        head.rows[place >> 5 & 7] ^= <uint64_t>(self.state(place) ^ state) << 2 * (place & 31)
        head.states |= 1 << state

    cdef int64_t place_after(self, int64_t place, int least_state) noexcept:
        cdef WarmHead *head
        place = max(place + 1, FIRST_SLOT << 8)
        while place >> 8 < self.blocks.end:
            head = self.head(place)
            if head == NULL or head.states >> least_state == 0 or place & 0xFF >= head.count:
                place = (place | 0xFF) + 1
            elif self.state(place) >= least_state:
                return place
            else:
                place += 1
        return 0

    cdef int remove(self, int64_t place) except -1:
        cdef WarmHead *head = self.head(place)
        self.set_state(place, 0)
        head.live_count -= 1
        self.rows -= 1
        self.dead_rows += 1
        if head.live_count:
            return 0
        self.dead_rows -= head.count
        self.serial += 1  # the number will be reused, so a loaded copy must not be taken for it
        if head == &self.open:
            memset(head, 0, sizeof(WarmHead))
            self.open_rows.clear()
        else:
            self.arena.free(self.blocks.key(place >> 8))
        self.blocks.forget(place >> 8)
        return 0

    cdef int64_t oldest(self) except -1:
        if self.blocks.count == 1 and self.open.number:
            self.seal()
        return <int64_t>(self.blocks.lists.oldest(UNPAID) or self.blocks.lists.oldest(PAYING)) << 8

    cdef int count_in(self, int64_t place) noexcept:
        return self.head(place).count

    cdef bint has_unpaid(self) noexcept:
        return not self.blocks.lists.is_empty(UNPAID)

    cdef int tidy(self) except -1:
        cdef WarmHead *head
        while self.arena.move_next():
            head = <WarmHead *>item_at(self.arena, self.arena.moved_to)
            self.blocks.nodes[head.number].key = self.arena.moved_to
        return 0
