cimport cython
from libc.stdint cimport int32_t, int64_t

from sealmem.memory cimport Ints, Region
from sealmem.policies.entries cimport Entries


cdef extern from *:
    """
    #include <sys/mman.h>
    static inline void prefer_huge_pages(void *start, size_t size) {
        #ifdef MADV_HUGEPAGE
        madvise(start, size, MADV_HUGEPAGE);
        #endif
    }
    """
    void prefer_huge_pages(void *start, size_t size)


cdef struct Use:
    int32_t views
    int32_t writers
    int64_t saved_by


@cython.final
cdef class Frames:
    cdef Entries entries
    cdef str path
    cdef list regions
    cdef Region uses
    cdef Ints by_slot, vacant
    cdef Py_ssize_t page_size, fresh, fresh_end, vacant_count, viewed_count
    cdef bytes copy, last_copy
    cdef dict last_written

    cdef inline Py_ssize_t of(self, int slot) noexcept:
        return self.by_slot.get(slot)

    cdef inline Use *use(self, int slot) noexcept:
        return <Use *>self.uses.data + slot

    cdef inline void attach(self, int slot, Py_ssize_t frame) noexcept:
        self.by_slot.set(slot, frame)

    cdef inline int fit_slots(self) except -1:
        return self.grow_slots() if self.by_slot.length() < self.entries.end else 0

    cdef inline Py_ssize_t take(self) except -1:
        if not self.vacant_count:
            return self.take_fresh()
        self.vacant_count -= 1
        return self.vacant.get(self.vacant_count)

    cdef inline void give_back(self, Py_ssize_t frame) noexcept:
        self.vacant.set(self.vacant_count, frame)
        self.vacant_count += 1

    cdef inline bint is_saved_by(self, int slot, int64_t flush) noexcept:
        return self.use(slot).saved_by == flush

    cdef inline void note_change(self, int slot) noexcept:
        self.use(slot).saved_by = 0

    cdef int grow_slots(self) except -1
    cdef void add_region(self, Py_ssize_t count) except *
    cdef Py_ssize_t take_fresh(self) except -1
    cdef bytes copy_out(self, Py_ssize_t frame)
    cdef void copy_in(self, Py_ssize_t frame, bytes data) noexcept
    cdef void snapshot(self, int slot, Py_ssize_t into, int64_t flush) noexcept
    cdef Lease lend(self, int slot, bint write, owner)
    cdef void retire(self) except *


@cython.final
@cython.no_gc
cdef class Lease:
    cdef Frames frames
    cdef object owner
    cdef int slot
    cdef bint write

    cdef object as_pin(self)
