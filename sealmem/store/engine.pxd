cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.log cimport Log, Mark
from sealmem.disk.record cimport Record
from sealmem.gate cimport Gate
from sealmem.memory cimport Meter
from sealmem.store.resident.admission cimport Admission
from sealmem.store.durability.compaction cimport Compactor
from sealmem.store.codec.keys cimport KeyCodec
from sealmem.store.codec.packer cimport Packer
from sealmem.store.cursor cimport Cursor
from sealmem.store.space cimport Counters, Space
from sealmem.store.resident.tiers cimport Tiers
from sealmem.store.undo cimport UndoList
from sealmem.store.codec.unpacker cimport Unpacker

cdef int64_t MOST_SCRATCH, LEAF_SIZE, TOMBSTONE_RESERVE


@cython.final
cdef class Savepoint:
    cdef Py_ssize_t changes
    cdef Mark mark
    cdef object task


@cython.final
cdef class Engine:
    cdef readonly Gate gate
    cdef readonly object options, catalog
    cdef public object recorder, finalizer
    cdef readonly Meter scratch
    cdef readonly Log log
    cdef readonly Tiers tiers
    cdef readonly Admission admission
    cdef readonly Compactor compactor
    cdef UndoList undo
    cdef readonly Space mapping
    cdef readonly Counters dropped_counters
    cdef Cursor cursor
    cdef KeyCodec keys, bounds
    cdef Packer packer
    cdef Unpacker unpacker
    cdef Mark mark
    cdef readonly bint durable
    cdef bint syncs, refuses_writes, behind
    cdef readonly list savepoints
    cdef list old_catalogs, doomed
    cdef Savepoint unfinished_rollback
    cdef object __weakref__

    cdef int enter(self) except -1
    cdef int enter_to_write(self) except -1
    cdef int leave(self) except -1
    cdef int catch_up(self) except -1
    cdef void expect(self, Space space) noexcept
    cdef bint seek(self, Space space) except -1
    cdef int count_read(self, Space space) except -1
    cdef int record(self, str op, Space space, Record row) except -1
    cdef str tier_of(self, int64_t location)
    @cython.locals(slot=int, home=int64_t, overhead=int64_t)
    cdef int write(self, Space space, bint reindex) except -1
    cdef int delete(self, Space space) except -1
    cdef int64_t log_draft(self, int reserve_eighths) except -1
    cdef int commit_log(self) except -1
    cdef int after_change(self) except -1
    cdef Savepoint begin(self)
    @cython.locals(outer=Savepoint)
    cdef int end(self, Savepoint savepoint, bint commits) except -1
    cdef int commit(self, Savepoint savepoint) except -1
    cdef int roll_back(self, Savepoint savepoint) except -1
    cdef int undo_row(self) except -1
    cdef int settle(self) except -1
    @cython.locals(space=Space, counters=Counters)
    cpdef int use_catalog(self, object catalog) except -1
    @cython.locals(position=int64_t)
    cdef int purge(self, Space space) except -1
