"""Moves pages between a file and frames, as the policy directs.

Invariants, which hold between operations whatever has failed:
1. A page's latest bytes are in its frame if it is resident, else in the spare frame if it is
   `spare_page`, else in the file.
2. A frame is vacated only after its page, if dirty, was written whole.
3. A page with a writable view is pinned and dirty.
"""

import os
import time
import weakref
from contextlib import suppress

from sealmem.disk import filesystem
from sealmem.disk.recorder import Recorder
from sealmem.errors import InputError, PoolFullError, StateError, StorageError
from sealmem.gate import Gate
from sealmem.memory import Ints, Meter
from sealmem.pool.frames import Frames, Pin
from sealmem.pool.stats import PoolStats
from sealmem.residency import Residency

SPARE = 0  # the frame that serves a page which the policy does not admit
NO_PAGE = -1

_open_pagers: "weakref.WeakSet[Pager]" = weakref.WeakSet()


class Pager:
    """The inside of a pool. Callers check the arguments, and hold `gate` except to close."""

    def __init__(self, residency: Residency, frames: Frames, page_size: int) -> None:
        self.gate = Gate("pool")
        self.residency = residency
        self.entries = residency.entries
        self.frames = frames
        self.page_size = page_size
        self.frame_of = Ints(Meter())  # by slot
        self.outgoing = Ints(Meter())  # the pages to write next
        self.outgoing_frames = Ints(Meter())
        self.spare_page = NO_PAGE
        self.synced_writes = 0
        self.recorder: Recorder | None = None

    def open(self, path: str, direct_io: bool, record: str | None) -> None:
        self.files = filesystem.current
        self.file = self.frames.file = self.files.open(path, os.O_RDWR | os.O_CREAT)
        try:
            self.files.lock(self.file, shared=False)
            self.file.set_direct(direct_io)
            size = self.file.size()
            self.page_count = -(-size // self.page_size)
            # A page beyond the limit could be changed but never written back.
            self.page_limit = self.file.size_limit() // self.page_size
            self.unsynced_folder = None if size else os.path.dirname(os.path.realpath(path))
            if record is not None:
                if os.path.exists(record) and os.path.samefile(record, path):
                    raise InputError(f"record cannot be the page file itself, {path}")
                self.recorder = Recorder(self.files, record)
            _open_pagers.add(self)
        except BaseException:
            self.file.close()
            raise

    def get(self, page: int) -> bytes:
        slot = self.look_up(page, False)
        if slot:
            frame = self.frame_of.get(slot)
        elif page == self.spare_page:
            return self.frames.copy_out(SPARE)  # the disk is failing, and this is the only copy
        else:
            try:
                if self.begin_miss(page, False):
                    frame = self.frame_of.get(self.admit(page, False, True))
                else:
                    frame = SPARE
                    self.frames.read(SPARE, page)
                    self.residency.decline(False)
            finally:
                self.residency.abandon_miss()
        self.count_access(page, False)
        return self.frames.copy_out(frame)

    def put(self, page: int, data: bytes) -> int:
        slot = self.look_up(page, True)
        if not slot:
            try:
                if self.begin_miss(page, True):
                    slot = self.admit(page, True, False)
                else:
                    self.residency.decline(True)
                    self.spare_page = page
            finally:
                self.residency.abandon_miss()
        self.frames.copy_in(self.frame_of.get(slot) if slot else SPARE, data)
        self.count_access(page, True)
        if not slot:
            # The page stays in the spare if this fails; the next miss or flush tries and reports.
            with suppress(StorageError):
                self.write_spare()
        return 0

    def pin(self, page: int, write: bool, owner: object) -> Pin:
        slot = self.look_up(page, write)
        if not slot:
            try:
                self.begin_miss(page, write)
                slot = self.admit(page, write, True)
            finally:
                self.residency.abandon_miss()
        self.count_access(page, write)
        return self.frames.lend(self.frame_of.get(slot), write, self.residency, slot, owner)

    def discard(self, page: int) -> int:
        """Forget a page without writing it, unless it is pinned."""
        slot = self.entries.find(page)
        if slot and not self.entries.pins(slot):
            if self.entries.is_resident(slot):
                self.frames.vacate(self.frame_of.get(slot))
            self.residency.remove(slot)
        return 0

    def look_up(self, page: int, write: bool) -> int:
        """Count a hit and return the page's slot, or return 0."""
        if self.recorder is not None:
            self.recorder.drain()
        slot = self.entries.find(page)
        if not self.entries.is_resident(slot):
            return 0
        self.residency.hit(slot, write)
        return slot

    def count_access(self, page: int, write: bool) -> int:
        if write and page >= self.page_count:
            self.page_count = page + 1
        if self.recorder is not None:
            self.recorder.note("w" if write else "r", "", page)
        return 0

    def begin_miss(self, page: int, write: bool) -> bool:
        self.write_spare()
        return self.residency.begin_miss(page, write)

    def admit(self, page: int, write: bool, load: bool) -> int:
        """Give the incoming page a frame, and return its slot."""
        while self.residency.resident >= self.residency.capacity:
            self.evict_next()
        if self.frame_of.length() < self.entries.end:
            self.frame_of.set_length(self.entries.end)
        frame = self.frames.vacant()
        if load:
            self.frames.read(frame, page)
        slot = self.residency.admit(write)
        self.frames.occupy(frame)
        self.frame_of.set(slot, frame)
        return slot

    def evict_next(self) -> int:
        count = self.residency.propose()
        if count == 0:
            raise PoolFullError(
                f"the policy found no frame to free: {self.stats().pinned_pages} of "
                f"{self.residency.capacity} are pinned. A page stays pinned until its `with` block "
                "has ended and every slice or array made from its view is gone"
            )
        self.outgoing.set_length(0)
        for index in range(count):
            slot = self.residency.proposed(index)
            if self.entries.is_dirty(slot):
                self.outgoing.push(self.entries.key(slot))
        self.write_outgoing()
        for index in range(count):
            slot = self.residency.proposed(index)
            self.residency.evict(slot)
            self.frames.vacate(self.frame_of.get(slot))
        return 0

    def write_outgoing(self) -> int:
        """Write the pages in ascending order, with one call for each run of adjacent ones."""
        pages = self.outgoing
        count = pages.length()
        if count == 0:
            return 0
        pages.sort()
        self.outgoing_frames.set_length(count)
        for index in range(count):
            self.outgoing_frames.set(index, self.frame_of.get(self.entries.find(pages.get(index))))
        start = 0
        for stop in range(1, count + 1):
            if stop == count or pages.get(stop) != pages.get(stop - 1) + 1:
                self.frames.write(self.outgoing_frames, start, stop, pages.get(start))
                start = stop
        return 0

    def write_spare(self) -> int:
        if self.spare_page != NO_PAGE:
            self.outgoing_frames.set_length(1)
            self.outgoing_frames.set(0, SPARE)
            self.frames.write(self.outgoing_frames, 0, 1, self.spare_page)
            self.spare_page = NO_PAGE
        return 0

    def flush(self, page: int | None, sync: bool) -> int:
        """Write one dirty page, or with None all of them."""
        self.write_spare()
        self.outgoing.set_length(0)
        if page is None:
            for slot in range(self.entries.end):
                if self.entries.is_resident(slot) and self.entries.is_dirty(slot):
                    self.outgoing.push(self.entries.key(slot))
        elif self.entries.is_dirty(self.entries.find(page)):
            self.outgoing.push(page)
        # Decided before writing: another thread may change a page and unpin it during the write.
        settled = []
        for index in range(self.outgoing.length()):
            slot = self.entries.find(self.outgoing.get(index))
            if not self.frames.has_writer(self.frame_of.get(slot)):
                settled.append(slot)
        self.write_outgoing()
        if sync:
            self.sync()
        # Only now, since a failed sync may have dropped what was written.
        for slot in settled:
            self.residency.clean(slot)
        if self.recorder is not None:
            self.recorder.flush()
        return 0

    def sync(self) -> int:
        if self.synced_writes != self.file.writes:
            started = time.perf_counter()
            self.file.sync()
            if self.unsynced_folder is not None:
                self.files.sync_folder(self.unsynced_folder)
                self.unsynced_folder = None
            self.synced_writes = self.file.writes
            self.frames.io_seconds += time.perf_counter() - started
        return 0

    def stats(self) -> PoolStats:
        dirty = int(self.spare_page != NO_PAGE)
        pinned = 0
        for slot in range(self.entries.end):
            if self.entries.is_resident(slot):
                dirty += self.entries.is_dirty(slot)
                pinned += self.entries.pins(slot) > 0
        return PoolStats(
            resident_pages=self.residency.resident,
            dirty_pages=dirty,
            pinned_pages=pinned,
            hits=self.residency.hits,
            misses=self.residency.misses,
            ghost_hits=self.residency.ghost_hits,
            evictions=self.residency.evictions,
            write_backs=self.residency.write_backs,
            disk_reads=self.file.reads,
            disk_writes=self.file.writes,
            bytes_read=self.file.bytes_read,
            bytes_written=self.file.bytes_written,
            io_seconds=self.frames.io_seconds,
        )

    def close(self, last_chance: bool) -> None:
        """Flush and close. A failed flush leaves the pool open, unless nobody can try again."""
        try:
            self.gate.enter()
        except StateError:
            if self.gate.refusal is None:
                raise
            return
        flushed = False
        try:
            self.flush(None, True)
            self.frames.watch_writers()
            flushed = True
        finally:
            try:
                if flushed or last_chance:
                    self.gate.shut("the pool is closed")
                    self.let_go()
            finally:
                self.gate.leave()

    def leave_to_parent(self) -> None:
        self.gate.shut_after_fork()
        self.let_go()

    def let_go(self) -> int:
        """Give up the files without writing, and the memory once no view needs it."""
        self.file.close()
        self.frames = self.residency = self.entries = None  # type: ignore[assignment]
        if self.recorder is not None:
            self.recorder.close()
        _open_pagers.discard(self)
        return 0


def _after_fork() -> None:
    for pager in list(_open_pagers):
        pager.leave_to_parent()


os.register_at_fork(after_in_child=_after_fork)
