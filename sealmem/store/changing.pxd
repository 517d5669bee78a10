cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.record cimport Record
from sealmem.store.cursor cimport Cursor
from sealmem.store.durability.journal cimport Journal
from sealmem.store.indexing cimport Indexer
from sealmem.store.quota cimport DiskQuota
from sealmem.store.resident.admission cimport Admission
from sealmem.store.resident.tiers cimport Tiers
from sealmem.store.restoring cimport Restorer
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.space cimport IndexSpace, Space
from sealmem.store.transactions cimport Transactions

cdef int64_t LEAF_SIZE, LONG_KEY


@cython.final
cdef class Changer:
    cdef Cursor cursor
    cdef Tiers tiers
    cdef ColdTier cold
    cdef Admission admission
    cdef Indexer indexer
    cdef Restorer restorer
    cdef DiskQuota quota
    cdef Journal journal
    cdef Transactions transactions
    cdef Record other

    @cython.locals(old_weight=int64_t, draft=Record)
    cdef bint overwrite(self, Space space) except -1
    cdef int write(self, Space space, bint reindex) except -1
    @cython.locals(slot=int, overhead=int64_t, old_weight=int64_t, stays=bint, stored=Record, written=int64_t)
    cdef int install(self, Space space, bint reindex) except -1
    @cython.locals(overhead=int64_t, old_weight=int64_t, reindex=bint)
    cdef int delete(self, Space space, bint syncs) except -1
    @cython.locals(source=Record, stored=Record, old_weight=int64_t, reindex=bint)
    cdef int annotate(self, Space space, double deadline, int64_t stamp, bint syncs) except -1
    cdef int add_entry(self, Space space, IndexSpace index) except -1
    @cython.locals(deletes=bint, staged=int64_t, overhead=int64_t)
    cdef int64_t prepare(self, Space space, bint reindex) except -1
    @cython.locals(at=Py_ssize_t, entry=Record)
    cdef int log(self, Record stored, int64_t old_weight, bint reindex, bint syncs) except -1
    @cython.locals(at=Py_ssize_t, entry=Record)
    cdef int note_undo(self, bint reindex) except -1
