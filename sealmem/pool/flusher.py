"""Writes dirty pages without evicting them, a batch at a time, under the pager's invariants."""

from sealmem.disk.page_batch import PageBatch
from sealmem.errors import StorageError
from sealmem.pool.frames import Frames
from sealmem.pool.latch import Latch
from sealmem.pool.marks import LEAVING, SAVING, STRANDED, Marks
from sealmem.pool.page_file import PageFile
from sealmem.residency import Residency


class Flusher:
    """Callers hold the latch, and have declared their I/O. Flushes may overlap."""

    def __init__(
        self, latch: Latch, residency: Residency, frames: Frames, marks: Marks, file: PageFile
    ) -> None:
        self.latch, self.residency, self.entries = latch, residency, residency.entries
        self.frames, self.marks, self.file = frames, marks, file
        self.flushes = 0

    def flush(self, page: int | None, sync: bool) -> None:
        """Write one page if it is dirty, or with None all that are."""
        self.flushes += 1
        number, earlier_error = self.flushes, self.file.sync_error
        if page is None:
            pages = self.unwritten_pages()
        else:
            pages = PageBatch()
            pages.add(page, 0)
            self.marks.collect(STRANDED, pages)
        self.latch.leave()
        pages.sort()
        self.latch.reenter()
        index = 0
        while index < pages.count:
            index = self.write_batch(pages, index, number)
            self.latch.handle_signals()
        self.file.extend()
        if sync:
            self.file.sync()
            # The system reports a lost write once, and perhaps to another thread's sync.
            if self.file.sync_error is not None and self.file.sync_error is not earlier_error:
                raise StorageError(*self.file.sync_error.args)
            self.file.sync_name()
        # Only now, since a failed sync may have dropped what was written.
        for index in range(pages.count):
            slot = self.entries.find(pages.page(index))
            if self.entries.is_resident(slot) and self.frames.is_saved_by(slot, number):
                self.residency.clean(slot)

    def unwritten_pages(self) -> PageBatch:
        """Another thread's write-back is among them: it must end, or be made good, first."""
        pages = PageBatch()
        for slot in range(self.entries.end):
            if self.entries.is_resident(slot) and self.entries.is_dirty(slot):
                pages.add(self.entries.key(slot), 0)
        self.marks.collect(LEAVING, pages)
        self.marks.collect(STRANDED, pages)
        return pages

    def retry_stranded(self) -> None:
        """Write the pages that a failure left outside the policy, or wait for whoever is at it."""
        pages = PageBatch()
        self.marks.collect(STRANDED, pages)
        index = 0
        while index < pages.count:
            index = self.write_batch(pages, index, 0)

    def write_batch(self, pages: PageBatch, start: int, number: int) -> int:
        """Write some of the pages from `start` on, and return where to go on.

        The batch ends before a page that another thread is moving, to wait for it with no mark.
        """
        while self.marks.is_busy(self.marks.find(pages.page(start))):
            self.latch.wait()
        batch, index, written = PageBatch(), start, False
        try:
            while index < pages.count and batch.count < self.file.batch_pages:
                if self.marks.is_busy(self.marks.find(pages.page(index))):
                    break
                self.take_in(batch, pages.page(index), number)
                index += 1
            if batch.count:
                self.file.write(batch)
            written = True
        finally:
            self.release(batch, written)
        return index

    def take_in(self, batch: PageBatch, page: int, number: int) -> None:
        """Mark the page and add it to the batch, unless it has been written meanwhile."""
        mark, slot = self.marks.find(page), self.entries.find(page)
        if mark:
            batch.add(page, self.marks.frame(mark))
            self.marks.claim(mark, STRANDED)
        elif self.entries.is_resident(slot) and self.entries.is_dirty(slot):
            frame = self.frames.take()
            batch.add(page, frame)
            self.marks.add(page, SAVING, frame)
            self.entries.add_pins(slot, 1)
            self.frames.snapshot(slot, frame, number)

    def release(self, batch: PageBatch, written: bool) -> None:
        # Backwards, so that the next batch takes the frames in ascending order again.
        for index in range(batch.count - 1, -1, -1):
            mark = self.marks.find(batch.page(index))
            if self.marks.kind(mark) == SAVING:
                self.entries.add_pins(self.entries.find(batch.page(index)), -1)
            elif mark and not written:
                self.marks.strand(mark)
                continue
            if mark:  # none if there was no memory for it
                self.marks.remove(mark)
            self.frames.give_back(batch.frame(index))
        self.latch.notify()
