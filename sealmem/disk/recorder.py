"""Writes the access log of a live store or pool: CSV with the columns op, table and key."""

import csv
import io
import os
import stat

from sealmem.disk.filesystem import FileSystem

_BUFFERED_CHARACTERS = 1 << 14


class Recorder:
    """`note` only buffers, so it cannot fail halfway through an operation; `drain` writes."""

    def __init__(self, files: FileSystem, path: str | os.PathLike[str]) -> None:
        self._file = files.open(os.fspath(path), os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        self._length = 0
        self._is_stream = not stat.S_ISREG(os.fstat(self._file.descriptor).st_mode)
        self._unsent = b""
        self._buffer = io.StringIO()
        self._writer = csv.writer(self._buffer, lineterminator="\n")
        self.note("op", "table", "key")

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
            sent = len(self._unsent)
            if self._is_stream:  # a pipe has no offsets
                sent = self._file.call("write", os.write, self._file.descriptor, self._unsent)
            else:
                self._file.write(self._unsent, self._length)
            self._unsent, self._length = self._unsent[sent:], self._length + sent

    def close(self) -> None:
        """Let go of the file without writing; `flush` comes first, except in a forked child."""
        self._file.close()
