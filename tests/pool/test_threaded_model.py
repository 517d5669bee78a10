"""Threads share a few frames, on a file that stalls and fails, and each result is checked."""

import errno
import random
import struct
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

from sealmem import BufferPool, PoolFullError, StorageError
from sealmem.disk import filesystem
from sealmem.disk.file import File
from tests.pool.helpers import ONLINE, PAGE, AdmitsNothing, AllAtOnce, Fifo, on_disk

THREADS, PAGES, STEPS = 4, 16, 150

# Deadlocked threads cannot be joined, so a timeout has to end the process, with their stacks.
pytestmark = pytest.mark.timeout(method="thread")


def content(page, version):
    return struct.pack("<II", page, version) * (PAGE // 8)


class UnsteadyDisk(filesystem.FileSystem):
    """Seeded dice choose the calls that stall, fail, or write half of their bytes and then fail."""

    def __init__(self, seed):
        self.dice, self.risk = random.Random(seed), 0.06
        self.in_flight, self.mutex = set(), threading.Lock()
        self.announced = {}  # by page, what `before_write` last saw in it
        self.overlaps = self.failures = 0

    def wrap(self, descriptor, name):
        file = UnsteadyFile(descriptor, name)
        file.disk = self
        return file

    def sync_folder(self, path):
        pass

    def maybe_stall(self):
        if self.dice.random() < 0.3:
            time.sleep(self.dice.random() / 5000)

    def maybe_fail(self):
        if self.dice.random() < self.risk:
            self.failures += 1
            raise OSError(errno.EIO, "Input/output error")

    @contextmanager
    def moving(self, offset, size):
        pages = set(range(offset // PAGE, (offset + size) // PAGE))
        with self.mutex:
            assert not pages & self.in_flight, "two calls are moving one page"
            self.overlaps += bool(self.in_flight)
            self.in_flight |= pages
        try:
            self.maybe_stall()
            yield
            self.maybe_stall()
        finally:
            with self.mutex:
                self.in_flight -= pages


class UnsteadyFile(File):
    def raw_read(self, into, offset):
        with self.disk.moving(offset, len(into)):
            into[:] = b"?" * len(into)
            self.disk.maybe_fail()
            return super().raw_read(into, offset)

    def raw_write_gathered(self, parts, offset):
        size = sum(map(len, parts))
        with self.disk.moving(offset, size):
            data, first = b"".join(parts), offset // PAGE
            assert data == b"".join(self.disk.announced.pop(first + n) for n in range(size // PAGE))
            super().raw_write_gathered([data[: size // 2]], offset)
            self.disk.maybe_fail()
            return super().raw_write_gathered([data], offset)

    def raw_sync(self):
        self.disk.maybe_stall()
        self.disk.maybe_fail()


class Model:
    """Each page has one writer, and any number of readers.

    A read may give any version from the last one finished before it to the last one begun.
    """

    def __init__(self, path, frames, policy, disk, **options):
        path.write_bytes(b"".join(content(page, 0) for page in range(PAGES)))
        self.pool = BufferPool(path, frames, PAGE, policy, before_write=self.announce, **options)
        self.disk = disk
        self.begun, self.finished = [0] * PAGES, [0] * PAGES
        self.seen, self.failed = set(), set()

    def announce(self, pages):
        self.disk.announced.update(zip(pages, self.pool.get_many(pages), strict=True))
        self.disk.maybe_stall()

    def run(self):
        with ThreadPoolExecutor(THREADS) as threads:
            list(threads.map(self.work, range(THREADS)))
        while not self.pool.closed:
            with suppress(StorageError):
                self.pool.close()
        self.check_file(range(PAGES))
        assert not self.seen & self.failed

    def work(self, thread):
        dice, own = random.Random(thread), range(thread, PAGES, THREADS)
        steps = {self.get: 5, self.get_many: 2, self.read_pin: 2, self.put: 5, self.write_pin: 2}
        steps |= {self.flush: 1, self.flush_one: 1}
        for step in dice.choices(list(steps), list(steps.values()), k=STEPS):
            try:
                step(dice.randrange(PAGES), dice.choice(own))
            except StorageError:
                assert self.disk.failures
            except PoolFullError:
                assert self.pool.frames < THREADS  # the others may each hold a pin
            assert self.pool.stats().resident_pages <= self.pool.frames

    def check(self, page, data, oldest):
        version = struct.unpack_from("<I", data, 4)[0]
        assert data == content(page, version)
        assert oldest <= version <= self.begun[page]
        self.seen.add((page, version))

    def get(self, page, own):
        oldest = self.finished[page]
        self.check(page, self.pool.get(page), oldest)

    def get_many(self, page, own):
        pages, oldest = [own, *range(page, min(PAGES, page + 6)), own ^ 1], self.finished[:]
        for page, data in zip(pages, self.pool.get_many(pages), strict=True):
            self.check(page, data, oldest[page])

    def read_pin(self, page, own):
        with self.pool.pin(page) as view:
            self.disk.maybe_stall()
            oldest = self.finished[page]
            self.check(page, bytes(view), oldest)

    @contextmanager
    def changing(self, page):
        self.begun[page] += 1
        try:
            yield content(page, self.begun[page])
        except Exception:
            self.failed.add((page, self.begun[page]))
            raise
        self.finished[page] = self.begun[page]

    def put(self, page, own):
        with self.changing(own) as data:
            self.pool.put(own, data)

    def write_pin(self, page, own):
        with self.changing(own) as data, self.pool.pin(own, write=True) as view:
            assert view == content(own, self.finished[own])
            self.disk.maybe_stall()
            view[:] = data

    def flush(self, page, own):
        self.pool.flush(sync=page % 2)
        self.check_file(range(own % THREADS, PAGES, THREADS))

    def flush_one(self, page, own):
        self.pool.flush(own)
        self.check_file([own])

    def check_file(self, pages):
        for page in pages:
            assert on_disk(self.pool.path, page) == content(page, self.finished[page])


@pytest.fixture(autouse=True)
def frequent_switches():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


@pytest.mark.parametrize("policy", [*ONLINE, Fifo, AllAtOnce, AdmitsNothing])
@pytest.mark.parametrize("frames", [1, 3, 6])
def test_no_write_is_lost_and_no_page_is_stale_or_foreign(path, monkeypatch, policy, frames):
    disk = UnsteadyDisk(seed=frames)
    monkeypatch.setattr(filesystem, "current", disk)
    Model(path, frames, policy, disk).run()
    assert disk.overlaps
    assert disk.failures


@pytest.mark.parametrize("policy", ["auto", "s2q", "fbarc"])
@pytest.mark.parametrize("direct_io", [False, True])
def test_the_same_on_a_plain_file_whose_calls_are_compiled(path, policy, direct_io):
    try:
        path.write_bytes(bytes(2 * PAGE))
        with BufferPool(path, 1, PAGE, direct_io=direct_io) as probe:
            probe.get(1)
    except StorageError as error:
        pytest.skip(f"no direct I/O in sectors of {PAGE} bytes: {error}")
    Model(path, 6, policy, UnsteadyDisk(seed=0), direct_io=direct_io).run()
