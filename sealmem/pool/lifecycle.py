"""Opening and closing a pool, and what happens to an open one when dropped, at exit and at a fork.

This is compiled so that Ctrl-C, which only Python code notices, cannot cut its clean-up short.
"""

import atexit
import errno
import os
import stat
import traceback
import weakref

from sealmem.disk import filesystem
from sealmem.disk.recorder import Recorder
from sealmem.errors import InputError, LockedError, StateError, StorageError
from sealmem.forks import notice_fork, on_fork
from sealmem.pool.pager import Pager
from sealmem.pool.recording import AccessLog

_lifecycles: "weakref.WeakSet[Lifecycle]" = weakref.WeakSet()


class Lifecycle:
    """Owns the pool's files. Only the pool refers to it, so it ends when the pool is dropped."""

    def __init__(self, pager: Pager) -> None:
        self.pager = pager
        self.latch, self.files = self.pager.latch, filesystem.current
        self.log: AccessLog | None = None
        self.identity: tuple[int, int] | None = None
        self.locked = False

    def __del__(self) -> None:
        if self.locked:
            self.close_for_good()

    def open(self, path: str, direct_io: bool, readonly: bool, record: str | None) -> None:
        notice_fork()  # now, or this pool would be taken for the parent's
        try:
            # Without O_NONBLOCK, opening a pipe to read would wait for a writer.
            flags = os.O_RDONLY | os.O_NONBLOCK if readonly else os.O_RDWR | os.O_CREAT
            self.file = self.files.open(path, flags)
            self.lock(readonly)
            self.file.set_direct(direct_io)
            self.pager.file.attach(self.file, self.files)
            if record is not None:
                if os.path.exists(record) and os.path.samefile(record, path):
                    raise InputError(f"record cannot be the page file itself, {path}")
                self.log = AccessLog(Recorder(self.files, record))
                self.pager.accesses = self.log.accesses
            _lifecycles.add(self)
        except BaseException:
            self.latch.refusal = "the pool could not be opened"
            self.let_go()
            raise

    def lock(self, readonly: bool) -> None:
        status = os.fstat(self.file.descriptor)
        if stat.S_ISDIR(status.st_mode):
            raise StorageError(errno.EISDIR, f"cannot open {self.file.name}: Is a directory")
        self.identity = status.st_dev, status.st_ino
        try:
            self.files.lock(self.file, shared=readonly)
        except LockedError:
            if _is_open_here(self.identity):
                advice = "in this process; use that pool, or close() it first"
            else:
                advice = "in another process; only pools with readonly=True can share a file"
            raise LockedError(f"{self.file.name} is already open {advice}") from None
        self.locked = True

    def close(self, last_chance: bool) -> None:
        """Flush and close. A failed flush leaves the pool open, unless nobody can try again.

        Ctrl-C is raised only after a second try, which another Ctrl-C ends.
        """
        try:
            self.latch.enter()
        except StateError:
            if self.latch.refusal is None:
                raise
            return
        try:
            self.latch.begin_closing()
            try:
                self.flush_and_shut()
            except (KeyboardInterrupt, SystemExit):
                self.flush_and_shut()
                raise
            finally:
                self.latch.end_closing()
                if last_chance and self.is_open() and self.latch.is_idle():
                    self.shut()
        finally:
            self.latch.leave()

    def flush_and_shut(self) -> None:
        if self.is_open():
            self.latch.await_others()
            self.pager.flusher.flush(None, True)
            if self.log is not None:
                self.latch.leave()
                try:
                    self.log.write_out()
                finally:
                    self.latch.reenter()
            self.shut()

    def shut(self) -> None:
        self.latch.refusal = "the pool is closed"
        try:
            self.pager.file.stagings.clear()
            self.pager.frames.retire()
        finally:
            self.let_go()

    def let_go(self) -> None:
        """Give up the files without writing."""
        try:
            if self.locked:
                self.locked = False
                # Closing is not enough while a child, just forked, still has the descriptor.
                self.files.unlock(self.file)
        except StorageError:
            pass  # closing will do, then
        finally:
            if self.file is not None:
                self.file.close()
            if self.log is not None:
                self.log.recorder.close()

    def close_for_good(self) -> None:
        self.close(True)

    def is_open(self) -> bool:
        return self.latch.refusal is None

    def leave_to_parent(self) -> None:
        self.latch.shut_after_fork()
        self.locked = False  # the lock is the parent's too
        self.let_go()


def _still_open() -> list[Lifecycle]:
    return [lifecycle for lifecycle in list(_lifecycles) if lifecycle.is_open()]


def _is_open_here(identity: tuple[int, int]) -> bool:
    return identity in [lifecycle.identity for lifecycle in _still_open()]


@atexit.register
def _close_all() -> None:
    for lifecycle in _still_open():
        try:
            lifecycle.close_for_good()
        except Exception:
            traceback.print_exc()


def _leave_all_to_parent() -> None:
    for lifecycle in _still_open():
        lifecycle.leave_to_parent()


on_fork(_leave_all_to_parent)
