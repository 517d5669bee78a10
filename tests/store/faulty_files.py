"""A file system that fails on cue, and that knows what a power cut would leave."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path

from sealmem.disk import filesystem
from sealmem.disk.file import File
from sealmem.errors import StorageError


def disk_full():
    return StorageError(errno.ENOSPC, "No space left on device")


class Inode:
    def __init__(self, data=b""):
        self.written, self.synced = bytearray(data), data


class FaultyFile(File):
    def __init__(self, descriptor, name, files, inode):
        super().__init__(descriptor, name)
        self.files, self.inode = files, inode

    def raw_read(self, into, offset):
        if self.files.counts_reads:
            self.files.step()
        return super().raw_read(into, offset)

    def raw_write(self, data, offset):
        # A write that is about to fail first gets half of its bytes out.
        if self.files.is_next_faulty() and len(data) > 1:
            self.store(data[: len(data) // 2], offset)
        self.files.step()
        return self.store(data[: self.files.longest_write], offset)

    def store(self, data, offset):
        count = super().raw_write(data, offset)
        if self.name.startswith("a spill file"):  # which no power cut leaves, and which has holes
            return count
        written = self.inode.written
        written.extend(bytes(max(0, offset - len(written))))
        written[offset : offset + count] = data[:count]
        return count

    def raw_sync(self):
        self.files.step()
        self.inode.synced = bytes(self.inode.written)

    def raw_truncate(self, size):
        self.files.step()
        super().raw_truncate(size)
        del self.inode.written[size:]


class FaultyFiles(filesystem.FileSystem):
    """Every call that changes something is a step. Those whose numbers are in `faulty` raise."""

    def __init__(self, faulty=(), error=disk_full):
        self.faulty, self.error = faulty, error
        self.steps = 0
        self.longest_write = None
        self.counts_reads = False
        self.before_step = lambda: None
        self.inodes, self.synced_inodes = {}, {}

    def is_next_faulty(self):
        return self.steps in self.faulty

    def step(self):
        self.before_step()
        self.steps += 1
        if self.steps - 1 in self.faulty:
            raise self.error()

    def fail_from_now(self):
        self.faulty = range(self.steps, 10**9)

    def heal(self):
        self.faulty = ()

    def wrap(self, descriptor, name):
        return FaultyFile(descriptor, name, self, self.inodes.get(name) or Inode())

    def open(self, path, flags):
        if flags & os.O_CREAT:
            self.step()
            self.inodes.setdefault(path, Inode()).written.clear()
        return super().open(path, flags)

    def temporary(self, folder):
        self.step()
        return super().temporary(folder)

    def rename(self, source, target):
        self.step()
        super().rename(source, target)
        if not os.path.isdir(target):
            self.inodes[target] = self.inodes.pop(source)

    def remove(self, path):
        self.step()
        super().remove(path)
        self.inodes.pop(path, None)

    def sync_folder(self, path):
        self.step()
        self.synced_inodes = dict(self.inodes)

    def after_power_cut(self, chance):
        """Three folders that a power cut could leave now, as {name: bytes}."""

        def some_of(inode):
            data = bytearray(inode.written[: chance.randint(0, len(inode.written))])
            if not inode.written.startswith(inode.synced) or len(data) <= len(inode.synced):
                return chance.choice([inode.synced, bytes(inode.written)])
            hole = chance.randrange(len(inode.synced), len(data) + 200)
            data[hole : hole + 64] = bytes(len(data[hole : hole + 64]))
            return bytes(data)

        either = {**self.synced_inodes, **self.inodes}
        sure = self.synced_inodes.keys() & self.inodes.keys()
        return [
            {Path(path).name: inode.synced for path, inode in self.synced_inodes.items()},
            {Path(path).name: inode.synced for path, inode in self.inodes.items()},
            {
                Path(path).name: some_of(inode)
                for path, inode in either.items()
                if path in sure or chance.random() < 0.7
            },
        ]


@contextmanager
def installed(files):
    real, filesystem.current = filesystem.current, files
    try:
        yield files
    finally:
        filesystem.current = real


def without_syncs():
    """For tests that open hundreds of stores and need not wait for the drive."""
    return installed(FaultyFiles())
