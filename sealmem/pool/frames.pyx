"""The pool's memory: aligned frames, the slot that each belongs to, and views of them.

A frame is known by its address. The short methods are in frames.pxd, so that they are inlined.
"""

cimport cython
from cpython.buffer cimport PyBuffer_FillInfo
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.memoryview cimport PyMemoryView_FromObject
from cpython.ref cimport PyObject
from libc.string cimport memcpy

from sealmem.memory cimport Meter

import warnings

from sealmem.errors import StateError

cdef Py_ssize_t EXTRA_BYTES = 1 << 20


cdef extern from *:
    """
    static inline int is_unseen(PyObject *page) {
        #pragma GCC diagnostic push
        #pragma GCC diagnostic ignored "-Wdeprecated-declarations"
        return Py_REFCNT(page) == 1 && ((PyBytesObject *)page)->ob_shash == -1;
        #pragma GCC diagnostic pop
    }
    """
    # Whether nobody else holds the bytes, and no hash of them is cached.
    bint is_unseen(PyObject *page)


@cython.final
cdef class Frames:
    """`count` frames and one to read into, and more when several pages are in transit at once.

    Frames never move, so views stay valid. The system provides a frame's memory on first use.
    """

    def __init__(self, Entries entries, Py_ssize_t count, Py_ssize_t page_size, str path):
        meter = Meter()
        self.entries, self.page_size, self.path = entries, page_size, path
        self.by_slot, self.vacant, self.uses = Ints(meter), Ints(meter), Region(meter)
        self.regions = []
        self.add_region(count + 1)
        # Frames fill in order and stay, so huge pages waste little and spare a hit its TLB miss.
        prefer_huge_pages(<void *>self.fresh, self.fresh_end - self.fresh)
        self.grow_slots()

    cdef int grow_slots(self) except -1:
        self.uses.resize_zeroed(self.entries.allocated * sizeof(Use))
        return self.by_slot.set_length(self.entries.allocated)

    cdef void add_region(self, Py_ssize_t count) except *:
        cdef Region region = Region(self.uses.meter)
        region.fills_on_use = True
        region.resize(count * self.page_size)
        self.regions.append(region)
        self.fresh = <Py_ssize_t>region.data
        self.fresh_end = self.fresh + region.size

    cdef Py_ssize_t take_fresh(self) except -1:
        if self.fresh == self.fresh_end:
            self.add_region(max(1, EXTRA_BYTES // self.page_size))
        self.vacant.push(0)  # so that `give_back` cannot fail
        self.fresh += self.page_size
        return self.fresh - self.page_size

    cdef bytes copy_out(self, Py_ssize_t frame):
        """The frame's bytes. A copy that its taker has dropped is refilled, as `zip` refills its
        tuple, since allocating is a fifth of a hit. Two take turns: the last is often still held.
        """
        self.copy, self.last_copy = self.last_copy, self.copy
        if self.copy is None or not is_unseen(<PyObject *>self.copy):
            self.copy = PyBytes_FromStringAndSize(NULL, self.page_size)
        memcpy(PyBytes_AS_STRING(self.copy), <void *>frame, self.page_size)
        return self.copy

    cdef void copy_in(self, Py_ssize_t frame, bytes data) noexcept:
        memcpy(<void *>frame, PyBytes_AS_STRING(data), self.page_size)

    cdef void snapshot(self, int slot, Py_ssize_t into, int64_t flush) noexcept:
        """Copy a page for a flush, whose number it bears until it changes. A view changes a page
        unseen, so one with a writable view gets no number.
        """
        memcpy(<void *>into, <void *>self.of(slot), self.page_size)
        self.use(slot).saved_by = 0 if self.use(slot).writers else flush

    cdef Lease lend(self, int slot, bint write, owner):
        """Pin the slot for as long as the lease exists, and keep `owner` alive."""
        cdef Lease lease = Lease.__new__(Lease)
        cdef Use *use = self.use(slot)
        if not use.views:
            self.entries.add_pins(slot, 1)
            self.viewed_count += 1
        use.views += 1
        use.writers += write
        lease.frames, lease.slot, lease.write, lease.owner = self, slot, write, owner
        return lease

    cdef void retire(self) except *:
        """Free the memory once no view needs it. Until then, keep a copy of each page that a view
        can change, to tell if a change came too late.
        """
        cdef int slot
        copies = {}
        for slot in range(self.by_slot.length() if self.viewed_count else 0):
            if self.use(slot).writers:
                copies[slot] = self.copy_out(self.of(slot))
        self.last_written = copies
        if not self.viewed_count:
            self.regions = None


@cython.final
@cython.no_gc
cdef class Lease:
    """The object behind a view and every slice or array made from it. The pin ends when it does."""

    cdef object as_pin(self):
        cdef Pin pin = Pin.__new__(Pin)
        pin.view = PyMemoryView_FromObject(self)
        return pin

    def __getbuffer__(self, Py_buffer *buffer, int flags):
        cdef Frames frames = self.frames
        if frames is None:
            raise BufferError("only BufferPool.pin can lend a frame")
        PyBuffer_FillInfo(
            buffer, self, <void *>frames.of(self.slot), frames.page_size, not self.write, flags
        )

    def __dealloc__(self):
        # This needs no latch: an operation under way can only find one pin fewer than it feared.
        cdef Frames frames = self.frames
        if frames is None:
            return
        cdef Use *use = frames.use(self.slot)
        use.writers -= self.write
        use.views -= 1
        if not use.views:
            frames.entries.add_pins(self.slot, -1)
            frames.viewed_count -= 1
        if frames.last_written is None:
            return
        cdef Py_ssize_t frame = frames.of(self.slot)
        lost = self.write and frames.last_written[self.slot] != frames.copy_out(frame)
        if not frames.viewed_count:
            frames.regions = None
        if lost:
            warnings.warn(
                f"page {frames.entries.key(self.slot)} of {frames.path} was changed "
                "through a view after its pool was closed; that change is not in the file",
                RuntimeWarning,
            )


@cython.final
cdef class Pin:
    """What `BufferPool.pin` returns: a context manager that gives a view of the frame."""

    cdef object view

    def __enter__(self):
        if self.view is None:
            raise StateError("this pin has ended; call pin() again")
        return self.view

    def __exit__(self, kind, error, traceback):
        view, self.view = self.view, None
        if view is not None:
            try:
                view.release()
            except BufferError:
                pass  # something is using the view's memory, so the frame stays held
