import errno
import os
import subprocess
import sys
import textwrap

from sealmem import Policy
from sealmem.disk.file import File
from sealmem.disk.filesystem import FileSystem
from sealmem.policies.registry import list_policies

PAGE = 512
ONLINE = [info.name for info in list_policies() if info.online]


def filled(byte, size=PAGE):
    return bytes([byte % 256]) * size


def on_disk(path, page, size=PAGE):
    with open(path, "rb") as file:
        return os.pread(file.fileno(), size, page * size).ljust(size, b"\0")


def run_python(code, *arguments):
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


class Fifo(Policy):
    def __init__(self):
        self.queue = []

    def admit(self, slot, write):
        self.queue.append(slot)

    def victim(self):
        return next((slot for slot in self.queue if not self.is_pinned(slot)), 0)

    def remove(self, slot):
        self.queue.remove(slot)


class AllAtOnce(Fifo):
    def victim_after(self, slot):
        later = self.queue[self.queue.index(slot) + 1 :]
        return next((slot for slot in later if not self.is_pinned(slot)), 0)


class AdmitsNothing(Fifo):
    def miss(self, slot, write):
        return False


class Disk(FileSystem):
    """Real files whose calls are listed, and fail or fall short on request.

    Syncs are listed but not made: no test here cuts the power.
    """

    def __init__(self):
        self.calls = []
        self.most_bytes = None  # for one call
        self.room = None  # bytes that may still be written
        self.before = {}  # by kind of call: a function to call first

    def wrap(self, descriptor, name):
        file = WatchedFile(descriptor, name)
        file.disk = self
        return file

    def sync_folder(self, path):
        self.note("sync folder")

    def note(self, kind, *details):
        self.before.get(kind, lambda: None)()
        self.calls.append((kind, *details))

    def fail(self, kind, error=None):
        def throw():
            raise error or OSError(errno.EIO, os.strerror(errno.EIO))

        self.before[kind] = throw

    def mend(self):
        self.before, self.room = {}, None

    def page_writes(self):
        """The first page and the number of pages of each write."""
        return [(call[1] // PAGE, call[2] // PAGE) for call in self.calls if call[0] == "write"]


class WatchedFile(File):
    def raw_read(self, into, offset):
        self.disk.note("read", offset)
        return super().raw_read(into[: self.disk.most_bytes], offset)

    def raw_write_gathered(self, parts, offset):
        disk = self.disk
        data = b"".join(parts)[: disk.most_bytes][: disk.room]
        disk.note("write", offset, len(data))
        if not data:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        if disk.room is not None:
            disk.room -= len(data)
        return super().raw_write_gathered([data], offset)

    def raw_truncate(self, size):
        self.disk.note("truncate", size)
        super().raw_truncate(size)

    def raw_sync(self):
        self.disk.note("sync")
