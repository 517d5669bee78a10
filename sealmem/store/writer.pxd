cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.signal cimport Signal
from sealmem.store.changing cimport Changer
from sealmem.store.cursor cimport Cursor
from sealmem.store.quota cimport DiskQuota
from sealmem.store.resident.admission cimport Admission
from sealmem.store.resident.tiers cimport Tiers
from sealmem.store.space cimport Space
from sealmem.store.transactions cimport Transactions
from sealmem.store.upkeep cimport Upkeep

cdef int MOST_MERGES


cdef class Change:
    cdef Space space
    cdef bint deletes

    cdef bint encode_key(self) except -1
    cdef bint make(self, Changer changer, bint is_found) except -1
    cdef bint drop_rows(self, object error) except -1


cdef class StoredKeyChange(Change):
    cdef Cursor cursor
    cdef bytes key
    cdef int64_t stamp
    cdef bint syncs

    cdef bint encode_key(self) except -1
    cdef bint make(self, Changer changer, bint is_found) except -1


@cython.final
cdef class Writer:
    cdef Changer changer
    cdef DiskQuota quota
    cdef Transactions transactions
    cdef Tiers tiers
    cdef Admission admission
    cdef Upkeep upkeep
    cdef object sharer
    cdef Signal signal

    @cython.locals(merges=int)
    cdef bint apply(self, Change change) except -1
    cdef int make_room(self, Change change, object error, int merges) except -1
    cdef bint delete(self, Space space, bytes key, bint syncs) except -1
    cdef bint stamp(self, Space space, bytes key, int64_t stamp) except -1
    cdef int keep_up(self) except -1
