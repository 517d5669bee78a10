"""Serves pages from frames, and brings in those that are missing.

The *latch* guards every table, and is never held across I/O, `before_write` or a wait. A page in
transit bears a *mark* instead (see marks.pyx). Invariants, which hold whenever the latch is free,
whatever has failed:

1. A page's latest bytes are in its slot's frame if it has one, else in its mark's frame if it is
   LEAVING or STRANDED, else in the file.
2. A dirty page's frame is given back only after the page was written whole.
3. A page with a writable view is pinned and dirty.
4. A page has at most one mark, and only the mark's thread reads or writes it in the file. So two
   writes never pass each other, and a second thread that wants the page waits for the one read.
5. A page that is both resident and marked is pinned. While ARRIVING its slot has no frame, so no
   hit finds it; while SAVING it is served and changed as usual.
6. Nothing changes a frame that is being written: a victim has no view, and a flush writes a copy.
   So the file gets the bytes that the page had when `before_write` was called.
7. A flush makes a page clean only after its sync, and only if nothing could change it since the
   copy. A page that changes during its write stays dirty.
8. A thread waits for a marked page only while it has no mark itself. With marks, it waits only for
   a write or a change of the file's length, and those wait for no page. So waits form no cycle.
9. The resident pages and the room reserved for victims in transit never exceed the capacity, so a
   failed write-back can be undone. No miss begins while a page is STRANDED.
10. With a built-in policy, a call that succeeds runs no Python code and makes no container under
    the latch, so that neither a finalizer nor a signal handler can start there.
"""

from sealmem.disk.page_batch import PageBatch
from sealmem.errors import StorageError
from sealmem.pool.admission import Admission
from sealmem.pool.flusher import Flusher
from sealmem.pool.frames import Frames, Lease
from sealmem.pool.latch import Latch
from sealmem.pool.marks import ARRIVING, LEAVING, STRANDED, Marks
from sealmem.pool.page_file import PageFile
from sealmem.residency import Residency

FAILED = -1  # in place of a slot. A miss cleans up in `finally`, which costs less than `except`


class Pager:
    """The inside of a pool. Callers check the arguments, and hold the latch."""

    def __init__(self, latch: Latch, residency: Residency, frames: Frames, file: PageFile) -> None:
        self.latch, self.residency, self.entries = latch, residency, residency.entries
        self.frames, self.file, self.marks = frames, file, Marks(latch)
        self.admission = Admission(latch, residency, frames, self.marks, file)
        self.flusher = Flusher(latch, residency, frames, self.marks, file)
        self.accesses: list[int] | None = None  # to be recorded: the page, inverted for a write

    def get(self, page: int) -> bytes:
        if self.file.callbacks_running and (frame := self.outgoing_frame(page)):
            return self.frames.copy_out(frame)
        if slot := self.look_up(page, False):
            return self.frames.copy_out(self.frames.of(slot))
        self.latch.begin_io()
        try:
            return self.fetch(page)
        finally:
            self.latch.end_io()

    def get_many(self, wanted: PageBatch, pages: list[bytes]) -> None:
        """Append each wanted page to `pages`."""
        if self.latch.is_nested():
            for index in range(wanted.count):
                pages.append(self.get(wanted.page(index)))
            return
        self.latch.begin_io()
        try:
            while len(pages) < wanted.count:
                if pages:
                    self.latch.handle_signals()
                self.get_window(wanted, len(pages), pages)
        finally:
            self.latch.end_io()

    def put(self, page: int, data: bytes) -> int:
        slot = self.look_up(page, True)
        if not slot:
            self.latch.begin_io()
            try:
                slot = self.await_turn(page, True)
                if not slot:
                    return self.replace(page, data)
            finally:
                self.latch.end_io()
        self.frames.copy_in(self.frames.of(slot), data)
        return 0

    def pin(self, page: int, write: bool, owner: object) -> Lease:
        slot = self.look_up(page, write)
        if not slot:
            self.latch.begin_io()
            try:
                slot = self.await_turn(page, write)
                if not slot:
                    slot = self.settle(page, self.load(page), write, True)
            finally:
                self.latch.end_io()
        return self.frames.lend(slot, write, owner)

    def flush(self, page: int | None, sync: bool) -> None:
        self.latch.begin_io()
        try:
            self.flusher.flush(page, sync)
        finally:
            self.latch.end_io()

    def discard(self, page: int) -> None:
        """Forget a page without writing it, unless it is pinned or in transit."""
        slot = self.entries.find(page)
        if slot and not self.entries.pins(slot):
            if self.entries.is_resident(slot):
                self.frames.give_back(self.frames.of(slot))
                self.frames.attach(slot, 0)
            self.residency.remove(slot)

    def dirty_count(self) -> int:
        dirty = self.marks.count(LEAVING) + self.marks.count(STRANDED)
        for slot in range(self.entries.end):
            dirty += self.entries.is_resident(slot) and self.entries.is_dirty(slot)
        return dirty

    def look_up(self, page: int, write: bool) -> int:
        """Count a hit and return the page's slot, or return 0."""
        slot = self.entries.find(page)
        if not self.entries.is_resident(slot) or not self.frames.of(slot):
            return 0
        if write:
            self.latch.check_may_change()
            self.frames.note_change(slot)
        self.residency.hit(slot, write)
        self.count_access(page, write)
        return slot

    def count_access(self, page: int, write: bool) -> None:
        if write:
            self.file.note_written(page)
        if self.accesses is not None:
            self.accesses.append(~page if write else page)

    def outgoing_frame(self, page: int) -> int:
        """For `before_write`: the frame that this thread is about to write as the page, or 0."""
        mark = self.marks.find(page)
        if self.marks.is_mine(mark) and self.marks.kind(mark) != ARRIVING:
            return self.marks.frame(mark)
        return 0

    def await_turn(self, page: int, write: bool) -> int:
        """Wait until a miss on the page may begin, and return 0; or its slot, if it came in."""
        while True:
            if self.marks.is_busy(self.marks.find(page)):
                self.latch.wait()
            elif self.marks.count(STRANDED):
                self.flusher.retry_stranded()
            else:
                return 0
            if slot := self.look_up(page, write):
                return slot

    def fetch(self, page: int) -> bytes:
        """A copy of a page that `look_up` did not find."""
        mark = self.marks.find(page)
        if self.marks.kind(mark) == STRANDED:  # the disk is failing, and this is the only copy
            return self.frames.copy_out(self.marks.frame(mark))
        if slot := self.await_turn(page, False):
            return self.frames.copy_out(self.frames.of(slot))
        return self.serve(page, self.load(page))

    def load(self, page: int) -> int:
        """Read the page into a frame of its own, and return its mark. The policy hears of it later,
        so a read that fails changes nothing.
        """
        mark, loaded = self.marks.add(page, ARRIVING, self.frames.take()), False
        try:
            self.file.read(page, self.marks.frame(mark))
            loaded = True
        finally:
            if not loaded:
                self.drop(mark)
        return mark

    def settle(self, page: int, mark: int, write: bool, pinning: bool) -> int:
        """Make an arriving page resident, and return its slot. If declined, it keeps its mark."""
        slot = FAILED
        try:
            slot = self.admission.admit(page, write, pinning)
        finally:
            if slot == FAILED:
                self.drop(mark)
        if slot:
            self.frames.attach(slot, self.marks.frame(mark))
            self.marks.remove(mark)
            self.latch.notify()
        self.count_access(page, write)
        return slot

    def serve(self, page: int, mark: int) -> bytes:
        """A copy of a page that has just been read."""
        frame = self.marks.frame(mark)
        if not self.settle(page, mark, False, False):
            self.drop(mark)
        return self.frames.copy_out(frame)

    def drop(self, mark: int) -> None:
        self.frames.give_back(self.marks.frame(mark))
        self.marks.remove(mark)
        self.latch.notify()

    def replace(self, page: int, data: bytes) -> int:
        """Put a page that is not in memory. One that the policy declines goes to the file now."""
        mark = self.marks.add(page, ARRIVING, self.frames.take())
        self.frames.copy_in(self.marks.frame(mark), data)
        if self.settle(page, mark, True, False):
            return 0
        self.marks.claim(mark, LEAVING)
        try:
            batch = PageBatch()
            batch.add(page, self.marks.frame(mark))
            self.file.write(batch)
        except BaseException as error:
            self.marks.strand(mark)
            self.latch.notify()
            # The put is done; the next miss or flush tries the disk again, and reports.
            if not isinstance(error, StorageError):
                raise
        else:
            self.drop(mark)
        return 0

    def get_window(self, wanted: PageBatch, start: int, pages: list[bytes]) -> None:
        """Get the next batch of pages in order, reading ahead whenever one is missing."""
        stop = min(wanted.count, start + self.file.batch_pages)
        ahead = PageBatch()
        try:
            for index in range(start, stop):
                page = wanted.page(index)
                if slot := self.look_up(page, False):
                    pages.append(self.frames.copy_out(self.frames.of(slot)))
                    continue
                if not self.marks.find(page) and not self.marks.count(STRANDED):
                    self.read_ahead(wanted, index, stop, ahead)
                mark = self.marks.find(page)
                if self.marks.is_mine(mark):
                    pages.append(self.serve(page, mark))
                else:
                    self.drop_unused(ahead)
                    pages.append(self.fetch(page))
        finally:
            self.drop_unused(ahead)

    def read_ahead(self, wanted: PageBatch, start: int, stop: int, ahead: PageBatch) -> None:
        """Mark and read the missing pages, up to the first that will have to be waited for."""
        batch = PageBatch()
        for index in range(start, stop):
            page = wanted.page(index)
            mark = self.marks.find(page)
            if self.marks.is_mine(mark) or self.entries.is_resident(self.entries.find(page)):
                continue
            if mark:
                break
            frame = self.frames.take()
            ahead.add(page, frame)
            self.marks.add(page, ARRIVING, frame)
            batch.add(page, frame)
        self.file.read_batch(batch)

    def drop_unused(self, ahead: PageBatch) -> None:
        for index in range(ahead.count if self.marks.count(ARRIVING) else 0):
            mark = self.marks.find(ahead.page(index))
            if self.marks.is_mine(mark):
                self.drop(mark)
        ahead.count = 0
