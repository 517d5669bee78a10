"""Writes the access log of a live store or pool: CSV with the columns op, table and key."""

import csv
import fcntl
import io
import os
import stat
import time
from contextlib import suppress

from sealmem.disk.filesystem import FileSystem

_BUFFERED_CHARACTERS = 1 << 14
_PATIENCE = 5  # seconds


class Recorder:
    """`note` only buffers, so it cannot fail halfway through an operation; `drain` writes.

    Those that have one file open at once each append whole lines to it, and the first empties it.
    """

    def __init__(self, files: FileSystem, path: str | os.PathLike[str]) -> None:
        self._file = files.open(os.fspath(path), os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        self._opener, self._unsent = os.getpid(), b""
        self._buffer = io.StringIO()
        self._writer = csv.writer(self._buffer, lineterminator="\n")
        try:
            self._join()
        except BaseException:  # a traceback would keep the file, and hold up the next to open it
            self.close()
            raise

    def _join(self) -> None:
        if not stat.S_ISREG(os.fstat(self._file.descriptor).st_mode):
            self.note("op", "table", "key")
            return
        if self._lock(fcntl.LOCK_EX):
            self._file.truncate(0)
            self.note("op", "table", "key")
            self.flush()
        # The first holds up the others until the header is there.
        deadline = time.monotonic() + _PATIENCE
        while not self._lock(fcntl.LOCK_SH) and time.monotonic() < deadline:
            time.sleep(0.001)

    def _lock(self, kind: int) -> bool:
        """False only if someone else is in the way."""
        try:
            fcntl.flock(self._file.descriptor, kind | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
        return True

    def note(self, op: str, table: str, key: str | int) -> None:
        """Add a read ("r"), a write ("w") or a delete ("d")."""
        self._writer.writerow((op, table, key))

    def drain(self) -> None:
        """Write the buffer if it is full. Call this before an operation changes anything."""
        if self._unsent or self._buffer.tell() >= _BUFFERED_CHARACTERS:
            self.flush()

    def flush(self) -> None:
        self._unsent += self._buffer.getvalue().encode()
        self._buffer.seek(0)
        self._buffer.truncate()
        while self._unsent:
            sent = self._file.call("write", os.write, self._file.descriptor, self._unsent)
            self._unsent = self._unsent[sent:]

    def close(self) -> None:
        """Let go of the file without writing; `flush` comes first, except in a forked child."""
        if os.getpid() == self._opener and self._file.descriptor >= 0:
            with suppress(OSError):  # a child may still share the descriptor, and with it the lock
                fcntl.flock(self._file.descriptor, fcntl.LOCK_UN)
        self._file.close()
