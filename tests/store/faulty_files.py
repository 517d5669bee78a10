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


def sync_failed():
    return StorageError(errno.EIO, "Input/output error")


class Inode:
    """As in Linux, a sync that fails leaves its bytes readable, marked clean and never written."""

    def __init__(self, data=b""):
        self.written, self.synced = bytearray(data), data
        self.dirty, self.lost = [], []

    def write(self, data, offset):
        self.written.extend(bytes(max(0, offset - len(self.written))))
        self.written[offset : offset + len(data)] = data
        self.dirty.append((offset, offset + len(data)))

    def truncate(self, size):
        del self.written[size:]

    def fail_sync(self):
        self.lost, self.dirty = self.lost + self.dirty, []

    def at_best(self):
        """What the disk will hold once every dirty byte is written."""
        data = bytearray(self.written)
        for start, end in self.lost:
            data[start:end] = bytes(len(data[start:end]))
        for start, end in self.dirty if self.lost else ():
            data[start:end] = self.written[start:end]
        return bytes(data)

    def sync(self):
        self.synced = self.at_best()
        if self.lost:
            rewritten = {at for start, end in self.dirty for at in range(start, end)}
            lost = {at for start, end in self.lost for at in range(start, end)} - rewritten
            self.lost = [(at, at + 1) for at in lost]
        self.dirty = []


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
        # No power cut leaves a spill file, which also has holes.
        if self.files.keeps_bytes and not self.name.startswith("a spill file"):
            self.inode.write(data[:count], offset)
        return count

    def raw_sync(self):
        try:
            self.files.sync_step(self.name)
        except OSError:
            self.inode.fail_sync()
            raise
        self.inode.sync()

    def raw_truncate(self, size):
        self.files.step()
        super().raw_truncate(size)
        self.inode.truncate(size)


class FaultyFiles(filesystem.FileSystem):
    """Every call that changes something is a step. Those whose numbers are in `faulty` raise, and
    so do the syncs whose own numbers are in `faulty_syncs`.
    """

    def __init__(self, faulty=(), error=disk_full, *, keeps_bytes=True):
        self.faulty, self.error, self.keeps_bytes = faulty, error, keeps_bytes
        self.faulty_syncs, self.synced_names = (), []
        self.steps = self.failures = 0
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
            self.failures += 1
            raise self.error()

    def sync_step(self, name):
        self.step()
        self.synced_names.append(name)
        if len(self.synced_names) - 1 in self.faulty_syncs:
            self.failures += 1
            raise sync_failed()

    def fail_from_now(self):
        self.faulty = range(self.steps, 10**9)

    def heal(self):
        self.faulty = self.faulty_syncs = ()

    def wrap(self, descriptor, name):
        return FaultyFile(descriptor, name, self, self.inodes.get(name) or Inode())

    def open(self, path, flags):
        if flags & os.O_CREAT:
            self.step()
            inode = self.inodes.setdefault(path, Inode())
            if flags & os.O_TRUNC:
                inode.truncate(0)
        return super().open(path, flags)

    def temporary(self, folder):
        self.step()
        return super().temporary(folder)

    def rename(self, source, target):
        self.step()
        super().rename(source, target)
        if not os.path.isdir(target):
            self.inodes[target] = self.inodes.pop(source, None) or Inode()

    def remove(self, path):
        self.step()
        super().remove(path)
        self.inodes.pop(path, None)

    def sync_folder(self, path):
        self.sync_step(path)
        self.synced_inodes = dict(self.inodes)

    def after_power_cut(self, chance):
        """Three folders that a power cut could leave now, as {name: bytes}."""

        def some_of(inode):
            best = inode.at_best()
            data = bytearray(best[: chance.randint(0, len(best))])
            if not best.startswith(inode.synced) or len(data) <= len(inode.synced):
                return chance.choice([inode.synced, best])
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
    return installed(FaultyFiles(keeps_bytes=False))
