"""The pool's memory: aligned frames, their way to and from the file, and views of them."""

cimport cython
from cpython.buffer cimport PyBuffer_FillInfo
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.memoryview cimport PyMemoryView_FromObject
from cpython.ref cimport PyObject
from libc.string cimport memcpy, memset
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec
from posix.uio cimport iovec

from sealmem.memory cimport Meter

import warnings

from sealmem.errors import StateError


cdef extern from *:
    """
    static inline int is_unseen(PyObject *page) {
        #pragma GCC diagnostic push
        #pragma GCC diagnostic ignored "-Wdeprecated-declarations"
        return Py_REFCNT(page) == 1 && ((PyBytesObject *)page)->ob_shash == -1;
        #pragma GCC diagnostic pop
    }
    static inline void prefer_huge_pages(void *start, size_t size) {
        #ifdef MADV_HUGEPAGE
        madvise(start, size, MADV_HUGEPAGE);
        #endif
    }
    """
    void prefer_huge_pages(void *start, size_t size)
    # Whether nobody else holds the bytes, and no hash of them is cached.
    bint is_unseen(PyObject *page)


cdef inline double now() noexcept:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


@cython.final
cdef class Frames:
    """Frames 1 to `count`, and a spare numbered 0. They never move, so views of them stay valid.

    The system provides a frame's memory when it is first used.
    """

    def __init__(self, Py_ssize_t count, Py_ssize_t page_size):
        meter = Meter()
        self.page_size = page_size
        self.memory, self.run = Region(meter), Region(meter)
        self.next_vacant, self.writers = Ints(meter), Ints(meter)
        self.memory.resize((count + 1) * page_size)
        # Frames fill in order and stay, so huge pages waste little and spare a hit its TLB miss.
        prefer_huge_pages(self.memory.data, self.memory.size)
        self.writers.set_length(1)

    cdef Py_ssize_t vacant(self) except -1:
        """A frame that holds no page. It stays vacant until `occupy`."""
        cdef Py_ssize_t fresh
        if not self.first_vacant:
            fresh = self.writers.length()
            assert (fresh + 1) * self.page_size <= self.memory.size
            self.next_vacant.set_length(fresh + 1)
            self.writers.set_length(fresh + 1)
            self.first_vacant = fresh
        return self.first_vacant

    cdef void occupy(self, Py_ssize_t frame) noexcept:
        self.first_vacant = self.next_vacant.get(frame)

    cdef void vacate(self, Py_ssize_t frame) noexcept:
        self.next_vacant.set(frame, self.first_vacant)
        self.first_vacant = frame

    cdef bytes copy_out(self, Py_ssize_t frame):
        """The frame's bytes. A copy that its taker has dropped is refilled, as `zip` refills its
        tuple, since allocating is a fifth of a hit. Two take turns: the last is often still held.
        """
        self.copy, self.last_copy = self.last_copy, self.copy
        if self.copy is None or not is_unseen(<PyObject *>self.copy):
            self.copy = PyBytes_FromStringAndSize(NULL, self.page_size)
        memcpy(PyBytes_AS_STRING(self.copy), self.address(frame), self.page_size)
        return self.copy

    cdef void copy_in(self, Py_ssize_t frame, bytes data) noexcept:
        memcpy(self.address(frame), PyBytes_AS_STRING(data), self.page_size)

    cdef int read(self, Py_ssize_t frame, int64_t page) except -1:
        """Load a page, with zeros for whatever lies past the end of the file."""
        cdef double started = now()
        cdef uint8_t *into = self.address(frame)
        cdef Py_ssize_t count = self.file.read_at(into, self.page_size, page * self.page_size)
        self.io_seconds += now() - started
        memset(into + count, 0, self.page_size - count)
        return 0

    cdef int write(self, Ints frames, Py_ssize_t start, Py_ssize_t stop, int64_t page) except -1:
        """Write `frames[start:stop]` together, as consecutive pages from `page` on."""
        cdef Py_ssize_t index, count = 0
        cdef uint8_t *address
        self.run.resize((stop - start) * sizeof(iovec))
        cdef iovec *parts = <iovec *>self.run.data
        for index in range(start, stop):
            address = self.address(frames.get(index))
            if count and <uint8_t *>parts[count - 1].iov_base + parts[count - 1].iov_len == address:
                parts[count - 1].iov_len += self.page_size
            else:
                parts[count] = iovec(address, self.page_size)
                count += 1
        cdef double started = now()
        self.file.write_gathered(parts, count, page * self.page_size)
        self.io_seconds += now() - started
        return 0

    cdef int watch_writers(self) except -1:
        """Copy the frames that views can still change, to tell later if a change came too late."""
        self.last_written = {
            frame: self.copy_out(frame)
            for frame in range(self.writers.length())
            if self.has_writer(frame)
        }
        return 0

    cdef object lend(self, Py_ssize_t frame, bint write, Residency residency, int slot, owner):
        """Pin the slot for as long as any view of its frame exists, and keep `owner` alive."""
        cdef Lease lease = Lease.__new__(Lease)
        cdef Pin pin = Pin.__new__(Pin)
        residency.pin(slot)
        self.writers.set(frame, self.writers.get(frame) + write)
        lease.frames, lease.frame, lease.write = self, frame, write
        lease.residency, lease.slot, lease.owner = residency, slot, owner
        pin.view = PyMemoryView_FromObject(lease)
        return pin


@cython.final
@cython.no_gc
cdef class Lease:
    """The object behind a view and every slice or array made from it. The pin ends when it does."""

    cdef Frames frames
    cdef Residency residency
    cdef object owner
    cdef Py_ssize_t frame
    cdef int slot
    cdef bint write

    def __getbuffer__(self, Py_buffer *buffer, int flags):
        cdef Frames frames = self.frames
        if frames is None:
            raise BufferError("only BufferPool.pin can lend a frame")
        PyBuffer_FillInfo(
            buffer, self, frames.address(self.frame), frames.page_size, not self.write, flags
        )

    def __dealloc__(self):
        # This needs no lock: an operation under way can only find one pin fewer than it feared.
        cdef Frames frames = self.frames
        if frames is None:
            return
        self.residency.unpin(self.slot)
        frames.writers.set(self.frame, frames.writers.get(self.frame) - self.write)
        if self.write and frames.last_written is not None:
            if frames.last_written[self.frame] != frames.copy_out(self.frame):
                warnings.warn(
                    f"page {self.residency.key_of(self.slot)} of {frames.file.name} was changed "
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
