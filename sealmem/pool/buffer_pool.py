# cython: embedsignature.format=clinic
"""The pool as its users see it: checked arguments, and the latch around each call."""

import errno
import operator
import os
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, NoReturn, Self, SupportsIndex

from sealmem.disk.page_batch import PageBatch
from sealmem.errors import InputError, StateError, StorageError
from sealmem.memory import Ints, Meter
from sealmem.policies.registry import PolicyChoice, online_factory
from sealmem.pool.frames import Frames
from sealmem.pool.latch import Latch
from sealmem.pool.lifecycle import Lifecycle
from sealmem.pool.page_file import PageFile
from sealmem.pool.pager import Pager
from sealmem.pool.stats import PoolStats
from sealmem.residency import Residency
from sealmem.sizes import format_size, parse_size

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

DEFAULT_POLICY = "auto"
DEFAULT_FRAMES = 1024
DEFAULT_PAGE_SIZE = 4096
_MOST_FRAMES = 1 << 28
_LARGEST_PAGE = 1 << 30
_SECTOR = 512
_BUFFERED_ACCESSES = 2048


class BufferPool:
    # A compiled class gives `inspect.signature` the head of its docstring.
    """BufferPool(path, frames=1024, page_size=4096, policy="auto", *, direct_io=False, \
record=None, before_write=None, readonly=False)\n--\n
    Caches the pages of one file in a fixed number of frames.

    The file is a plain array of pages, and a page never written reads as zeros. Threads may share
    a pool, and their I/O overlaps. After `close`, every call raises StateError.

    Args:
        path: The page file, which is made if need be.
        frames: The number of pages to hold in memory.
        page_size: Bytes, or a size such as "8KiB".
        policy: The name of an online policy, or a `Policy` subclass.
        direct_io: Bypass the system's page cache.
        record: A path to write an access log to.
        before_write: Called with a sorted list of page numbers before those pages go to the file.
            If it raises, they stay dirty.
        readonly: Refuse every change, and share the file with other read-only pools.

    Raises:
        InputError: An argument's value is not accepted.
        LockedError: Another pool has the file.
        StorageError: The file cannot be opened.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        frames: int = DEFAULT_FRAMES,
        page_size: int | str = DEFAULT_PAGE_SIZE,
        policy: PolicyChoice = DEFAULT_POLICY,
        *,
        direct_io: bool = False,
        record: str | os.PathLike[str] | None = None,
        before_write: Callable[[list[int]], object] | None = None,
        readonly: bool = False,
    ) -> None:
        _require_new(self)
        self.path = os.fsdecode(path)
        self.frames = checked_frames(frames)
        self.page_size = checked_page_size(page_size, direct_io)
        self.readonly = bool(readonly)
        if before_write is not None and not callable(before_write):
            raise TypeError(f"before_write must be callable, not {type(before_write).__name__}")
        log_path = None if record is None else os.fsdecode(record)
        residency = Residency(
            online_factory(policy), self.frames, positions=_as_ints(self._positions())
        )
        try:
            memory = Frames(residency.entries, self.frames, self.page_size, self.path)
        except MemoryError:
            size = format_size(self.frames * self.page_size)
            raise InputError(f"the system refused {size} for {frames} frames") from None
        latch = Latch()
        pager = Pager(latch, residency, memory, PageFile(latch, self.page_size, before_write))
        lifecycle = Lifecycle(pager)
        lifecycle.open(self.path, bool(direct_io), self.readonly, log_path)
        self._latch, self._pager, self._lifecycle = latch, pager, lifecycle

    def get(self, page_id: SupportsIndex) -> bytes:
        """Read a page.

        Args:
            page_id: The page's number, from 0.

        Returns:
            A copy of the page.

        Raises:
            InputError: The file cannot have such a page.
            PoolFullError: The page is not in memory, and every frame is pinned.
            StorageError: The read failed, or the write-back that makes room for it.
        """
        page = _page_number(self, page_id)
        _begin_access(self)
        try:
            return self._pager.get(page)
        finally:
            self._latch.leave()

    def get_many(self, page_ids: Iterable[SupportsIndex]) -> list[bytes]:
        """Read several pages, with one system call for each run of adjacent misses.

        Hits and write-backs are those of one `get` for each page in turn.

        Args:
            page_ids: Page numbers in any order. They may repeat, and may outnumber the frames.

        Returns:
            A copy of each page, in that order.

        Raises:
            InputError: The file cannot have one of the pages. None is read.
            PoolFullError: As for `get`.
            StorageError: As for `get`.
        """
        wanted = _page_numbers(self, page_ids)
        pages: list[bytes] = []
        _begin_access(self)
        try:
            self._pager.get_many(wanted, pages)
        finally:
            self._latch.leave()
        return pages

    def put(self, page_id: SupportsIndex, data: "ReadableBuffer") -> None:
        """Replace a page, without reading the old one.

        Args:
            page_id: The page's number, from 0.
            data: Any buffer of exactly `page_size` bytes.

        Raises:
            InputError: The data has another length, or the file cannot have such a page.
            PoolFullError: The page is not in memory, and every frame is pinned.
            StorageError: The pool is read-only, or the write-back that makes room failed.
        """
        page = _page_number(self, page_id)
        content = _page_bytes(self, data)
        _require_writable(self)
        _begin_access(self)
        try:
            self._pager.put(page, content)
        finally:
            self._latch.leave()

    def pin(
        self, page_id: SupportsIndex, write: bool = False
    ) -> AbstractContextManager[memoryview, None]:
        """Hold a page in its frame, to use it without a copy.

        Args:
            page_id: The page's number, from 0.
            write: Make the view writable, and the page dirty.

        Returns:
            A context manager that gives a memoryview of the frame. A slice or an array made from
            the view keeps the page pinned for as long as it lives.

        Raises:
            InputError: As for `get`.
            PoolFullError: As for `get`.
            StorageError: As for `get`, or `write` was asked of a read-only pool.
        """
        page = _page_number(self, page_id)
        writable = bool(write)
        if writable:
            _require_writable(self)
        _begin_access(self)
        try:
            lease = self._pager.pin(page, writable, self)
        finally:
            self._latch.leave()
        return lease.as_pin()

    def allocate(self, count: SupportsIndex = 1) -> int:
        """Reserve new pages at the end of the file. They read as zeros.

        After the next flush they stay reserved when the file is reopened, written or not.

        Args:
            count: The number of consecutive pages.

        Returns:
            The first of `count` page numbers that no other caller gets.

        Raises:
            InputError: `count` is below 1, or more than the file can still take.
            StorageError: The pool is read-only.
        """
        file = _opened(self).file
        pages = _whole_number("count", count)
        _require_writable(self)
        self._latch.enter()
        try:
            self._latch.check_may_change()
            room = file.page_limit - file.page_count
            if 1 <= pages <= room:
                return file.allocate(pages)
        finally:
            self._latch.leave()
        raise InputError(f"count cannot be {pages}; accepted: 1 to the {room} pages that still fit")

    def flush(self, page_id: SupportsIndex | None = None, *, sync: bool = True) -> None:
        """Write dirty pages, and wait until the device has them. Other threads go on meanwhile.

        A page write is not atomic: a crash in the middle of one may leave it part old and part new.

        Args:
            page_id: The one page to write; by default, all that are dirty.
            sync: With this off, the pages survive a killed process but not a power cut.

        Raises:
            InputError: The file cannot have such a page.
            StorageError: A write or the sync failed. The pages stay dirty.
        """
        page = None if page_id is None else _page_number(self, page_id)
        synced = bool(sync)
        _opened(self).latch.enter()
        try:
            self._pager.flush(page, synced)
        finally:
            self._latch.leave()
        if self._lifecycle.log is not None and not self.closed:
            self._lifecycle.log.write_out()

    def stats(self) -> PoolStats:
        """Take the pool's counters.

        Returns:
            A frozen `PoolStats`, counted since the pool was opened.
        """
        pager = _opened(self)
        residency, file = pager.residency, pager.file.file
        self._latch.enter()
        dirty = pager.dirty_count()
        self._latch.leave()
        return PoolStats(
            resident_pages=residency.resident,
            dirty_pages=dirty,
            pinned_pages=pager.frames.viewed_count,
            hits=residency.hits,
            misses=residency.misses,
            ghost_hits=residency.ghost_hits,
            evictions=residency.evictions,
            write_backs=residency.write_backs,
            disk_reads=file.reads,
            disk_writes=file.writes,
            bytes_read=file.bytes_read,
            bytes_written=file.bytes_written,
            io_seconds=pager.file.io_seconds,
        )

    @property
    def page_count(self) -> int:
        """One more than the highest page that is in the file, or was written or allocated here."""
        return _opened(self).file.page_count

    @property
    def closed(self) -> bool:
        """Whether the pool refuses calls: after `close`, or in a forked child."""
        return self._latch is None or self._latch.refusal is not None

    def close(self) -> None:
        """Wait for other threads' calls, flush, and unlock the file. Closing again does nothing.

        Raises:
            StorageError: The flush failed. The pool stays open for another try.
        """
        if not self.closed:
            self._lifecycle.close(False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "closed " if self.closed else ""
        return f"<{state}BufferPool {self.path!r}: {self.frames} frames of {self.page_size} bytes>"

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a BufferPool cannot be pickled or copied; pass its path and open it there, "
            "with readonly=True if several processes read it at once"
        )

    # For a replay, which must treat a log exactly as the simulator does.

    def _positions(self) -> list[int] | None:
        """For each page, the number by which the policy knows it, if that is not its own."""
        return None

    def _discard(self, page_id: int) -> None:
        page = _page_number(self, page_id)
        self._latch.enter()
        try:
            self._pager.discard(page)
        finally:
            self._latch.leave()


def checked_frames(frames: int) -> int:
    count = _whole_number("frames", frames)
    if not 1 <= count <= _MOST_FRAMES:
        raise InputError(f"frames cannot be {count}; accepted: 1 to {_MOST_FRAMES}")
    return count


def checked_page_size(page_size: int | str, direct_io: bool) -> int:
    size = parse_size(page_size, "page_size")
    if size > _LARGEST_PAGE:
        raise InputError(f"page_size cannot be {page_size!r}; the most is 1 GiB")
    if direct_io and size % _SECTOR:
        raise InputError(f"direct I/O needs a page_size that is a multiple of 512, not {size}")
    return size


def _whole_number(what: str, given: SupportsIndex) -> int:
    if isinstance(given, bool) or not hasattr(given, "__index__"):
        raise TypeError(f"{what} must be an int, not {type(given).__name__}")
    return operator.index(given)


def _as_ints(numbers: list[int] | None) -> Ints | None:
    if numbers is None:
        return None
    ints = Ints(Meter())
    for number in numbers:
        ints.push(number)
    return ints


def _require_new(pool: BufferPool) -> None:
    if pool._pager is not None:
        raise StateError("a pool is opened only once; make a new one")


def _opened(pool: BufferPool) -> Pager:
    if pool._pager is None:
        raise StateError("the pool was never opened")
    return pool._pager


def _require_writable(pool: BufferPool) -> None:
    if pool.readonly:
        raise StorageError(errno.EROFS, f"{pool.path} was opened with readonly=True")


def _begin_access(pool: BufferPool) -> None:
    """Take the latch. A log that cannot be written fails the call before it changes anything."""
    log = pool._lifecycle.log
    if log is not None and len(log.accesses) >= _BUFFERED_ACCESSES and not pool.closed:
        log.write_unless_busy()
    pool._latch.enter()


def _page_numbers(pool: BufferPool, page_ids: Iterable[SupportsIndex]) -> PageBatch:
    _opened(pool)
    try:
        each = iter(page_ids)
    except TypeError:
        kind = type(page_ids).__name__
        raise TypeError(f"page_ids must be an iterable of page numbers, not {kind}") from None
    numbers = PageBatch()
    for page_id in each:
        numbers.add(_page_number(pool, page_id), 0)
    return numbers


def _page_number(pool: BufferPool, page_id: SupportsIndex) -> int:
    limit = _opened(pool).file.page_limit
    number = page_id if type(page_id) is int else _whole_number("a page number", page_id)
    try:
        page = number
    except OverflowError:  # compiled, `page` has 64 bits
        page = limit
    if not 0 <= page < limit:
        raise InputError(
            f"there is no page {number}; on its file system, {pool.path} can hold "
            f"pages 0 to {limit - 1}"
        )
    return page


def _page_bytes(pool: BufferPool, data: "ReadableBuffer") -> bytes:
    try:
        content = data if type(data) is bytes else memoryview(data).tobytes()
    except TypeError:
        raise TypeError(f"a page must be bytes-like, not {type(data).__name__}") from None
    if len(content) != pool.page_size:
        raise InputError(f"a page must be exactly {pool.page_size} bytes, not {len(content)}")
    return content
