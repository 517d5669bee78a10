"""The pool as its users see it: checked arguments, one operation at a time."""

import operator
import os
import weakref
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Self, SupportsIndex

from sealmem.errors import InputError, StateError
from sealmem.memory import Ints, Meter
from sealmem.policies.registry import PolicyChoice, online_factory
from sealmem.pool.frames import Frames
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


class BufferPool:
    """Caches the pages of the file at `path`, which is made if need be, in `frames` frames.

    The file is a plain array of pages, and a page never written reads as zeros. `policy` is the
    name of an online policy or a `Policy` subclass. `direct_io` goes round the system's cache.
    `record` is a path to write an access log to. Threads may share a pool.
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
    ) -> None:
        _require_new(self)
        self.path = os.fsdecode(path)
        self.frames = checked_frames(frames)
        self.page_size = checked_page_size(page_size, direct_io)
        residency = Residency(
            online_factory(policy), self.frames, positions=_as_ints(self._positions())
        )
        try:
            memory = Frames(self.frames, self.page_size)
        except MemoryError:
            size = format_size(self.frames * self.page_size)
            raise InputError(f"the system refused {size} for {frames} frames") from None
        pager = Pager(residency, memory, self.page_size)
        pager.open(self.path, direct_io, None if record is None else os.fsdecode(record))
        self._pager = pager
        self._gate = pager.gate
        self._finalizer = weakref.finalize(self, pager.close, last_chance=True)

    def get(self, page_id: SupportsIndex) -> bytes:
        """A copy of the page."""
        page = _page_number(self, page_id)
        self._gate.enter()
        try:
            return self._pager.get(page)
        finally:
            self._gate.leave()

    def put(self, page_id: SupportsIndex, data: "ReadableBuffer") -> None:
        """Replace the page with exactly `page_size` bytes. The old page is not read."""
        page = _page_number(self, page_id)
        content = _page_bytes(self, data)
        self._gate.enter()
        try:
            self._pager.put(page, content)
        finally:
            self._gate.leave()

    def pin(
        self, page_id: SupportsIndex, write: bool = False
    ) -> AbstractContextManager[memoryview, None]:
        """Hold the page in its frame; `with` gives a view of it, read-only unless `write`.

        A slice or an array made from the view keeps the page pinned for as long as it lives.
        """
        page = _page_number(self, page_id)
        writable = bool(write)
        self._gate.enter()
        try:
            return self._pager.pin(page, writable, self)
        finally:
            self._gate.leave()

    def flush(self, page_id: SupportsIndex | None = None, *, sync: bool = True) -> None:
        """Write every dirty page, or just this one, and wait until the device has it.

        With `sync` off, the pages survive a killed process but not a power cut. A page write is
        not atomic: a crash in the middle of one may leave the page part old and part new.
        """
        page = None if page_id is None else _page_number(self, page_id)
        synced = bool(sync)
        _opened(self).gate.enter()
        try:
            self._pager.flush(page, synced)
        finally:
            self._gate.leave()

    def stats(self) -> PoolStats:
        """The counters since the pool was opened."""
        _opened(self).gate.enter()
        try:
            return self._pager.stats()
        finally:
            self._gate.leave()

    @property
    def page_count(self) -> int:
        """One more than the highest page that is in the file or was written here."""
        return _opened(self).page_count

    @property
    def closed(self) -> bool:
        return self._gate is None or self._gate.refusal is not None

    def close(self) -> None:
        """Flush and let go of the file. If the flush fails, the pool stays open for another try."""
        if not self.closed:
            self._pager.close(last_chance=False)
            self._finalizer.detach()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "closed " if self.closed else ""
        return f"<{state}BufferPool {self.path!r}: {self.frames} frames of {self.page_size} bytes>"

    # For a replay, which must treat a log exactly as the simulator does.

    def _positions(self) -> list[int] | None:
        """For each page, the number by which the policy knows it, if that is not its own."""
        return None

    def _discard(self, page_id: int) -> None:
        page = _page_number(self, page_id)
        self._gate.enter()
        try:
            self._pager.discard(page)
        finally:
            self._gate.leave()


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


def _page_number(pool: BufferPool, page_id: SupportsIndex) -> int:
    limit = _opened(pool).page_limit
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
