cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.signal cimport Signal
from sealmem.gate cimport Gate
from sealmem.memory cimport Ints
from sealmem.store.changing cimport Changer
from sealmem.store.codec.keys cimport KeyCodec
from sealmem.store.codec.packer cimport Packer
from sealmem.store.codec.row_keys cimport RowKeys
from sealmem.store.codec.unpacker cimport Unpacker
from sealmem.store.cursor cimport Cursor
from sealmem.store.durability.journal cimport Journal
from sealmem.store.indexing cimport Indexer
from sealmem.store.quota cimport DiskQuota
from sealmem.store.resident.admission cimport Admission
from sealmem.store.resident.births cimport Births
from sealmem.store.resident.tiers cimport Tiers
from sealmem.store.restoring cimport Restorer
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.space cimport Space
from sealmem.store.spaces cimport Spaces
from sealmem.store.transactions cimport Savepoint, Transactions
from sealmem.store.upkeep cimport Upkeep
from sealmem.store.writer cimport Writer

cdef int64_t MOST_SCRATCH


@cython.final
cdef class Engine:
    cdef readonly Gate gate
    cdef readonly object options, volume
    cdef public object folder, follower, pickled_as, reconnect, before_transaction
    cdef readonly int64_t dropped
    cdef int64_t earliest_stamp, until_expiry
    cdef bint drops
    cdef public Signal signal
    cdef public bint is_open
    cdef Cursor cursor
    cdef ColdTier cold
    cdef readonly Tiers tiers
    cdef readonly Admission admission
    cdef Births births
    cdef Indexer indexer
    cdef readonly Restorer restorer
    cdef readonly Spaces spaces
    cdef readonly Upkeep upkeep
    cdef readonly Journal journal
    cdef Transactions transactions
    cdef readonly list savepoints
    cdef KeyCodec keys, bounds
    cdef Packer packer
    cdef Unpacker unpacker
    cdef RowKeys row_keys
    cdef Changer changer
    cdef readonly DiskQuota quota
    cdef readonly Writer writer
    cdef Ints changed_positions
    cdef bint refuses_writes, has_work_left
    cdef object __weakref__

    cdef int enter(self) except -1
    cdef int enter_to_write(self) except -1
    cdef bint may_write_unasked(self) noexcept
    cdef inline bint is_behind(self) noexcept
    cpdef int take_turn(self, bint waits=*) except -1
    cdef int give_turn(self) except -1
    cdef int leave(self) except -1
    cdef int catch_up(self) except -1
    cdef void expect(self, Space space) noexcept
    cdef bint look_up(self, Space space, object key) except -1
    cdef inline bint encode_any(self, Space space, object key) except -1
    cdef bint may_find(self, Space space, object key, object error) except -1
    cdef int count_read(self, Space space) except -1
    cdef object found_key(self, Space space)
    cdef str found_tier(self)
    cdef Savepoint begin(self, bint writes=*)
    @cython.locals(outer=Savepoint)
    cdef int end(self, Savepoint savepoint, bint commits) except -1
    cdef int commit(self, Savepoint savepoint) except -1
    cdef int roll_back(self, Savepoint savepoint) except -1
