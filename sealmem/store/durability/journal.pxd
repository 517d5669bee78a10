cimport cython
from libc.stdint cimport int64_t, uint8_t

from sealmem.disk.frame cimport Frame
from sealmem.disk.part cimport Part
from sealmem.disk.record cimport Buffer, Record
from sealmem.disk.signal cimport Signal
from sealmem.store.runs.cold cimport ColdTier


@cython.final
cdef class Journal:
    cdef readonly object folder
    cdef Signal signal
    cdef ColdTier cold
    cdef readonly Part part
    cdef readonly Buffer pending
    cdef Buffer out
    cdef Record record
    cdef readonly dict values
    cdef public int64_t start, entries
    cdef public bint awaits_manifest, needs_repair, keeps_tail
    cdef int64_t seen_at
    cdef bint syncs, has_values

    cpdef int switch_to(self, Part part, int64_t start) except -1
    cdef int note(self, Record record, int64_t old_weight) except -1
    cdef int forget_from(self, Py_ssize_t length) except -1
    cdef int commit(self, str catalog, bint syncs) except -1
    cdef int commit_state(self, bytes state) except -1
    cdef int prepare(self, bint syncs) except -1
    cdef int add_frame(self, const uint8_t *data, Py_ssize_t size, int kind, bint commits) except -1
    cdef int add_pending(self) except -1
    cdef int finish_commit(self, bint syncs) except -1
    cdef int announce(self) except -1
    cdef int take_back(self, int64_t length) except -1
    cpdef int settle(self) except -1
    cpdef int sync_values(self) except -1


@cython.final
cdef class Changes:
    cdef Frame frame
    cdef Py_ssize_t at
    cdef readonly Record record
    cdef readonly int64_t old_weight

    cpdef void start(self, Frame frame) noexcept
    cpdef bint step(self) noexcept
    cpdef bint is_at_end(self) noexcept
