"""Reading, writing and flushing pages, and what is refused."""

import array
import errno
import fcntl
import os
import random

import numpy as np
import pytest

import sealmem
from sealmem import BufferPool
from sealmem.errors import InputError, StateError
from tests.pool.helpers import PAGE, filled, on_disk


def test_the_file_is_a_plain_array_of_pages(path):
    with BufferPool(path) as pool:
        pool.put(2, filled(7, 4096))
        with pool.pin(0, write=True) as page:
            page[:5] = b"hello"
        assert pool.get(1) == pool.get(1000) == bytes(4096)
        assert pool.page_count == 3
    assert path.read_bytes() == b"hello".ljust(8192, b"\0") + filled(7, 4096)


def test_a_partial_last_page_is_padded_with_zeros(path, open_pool):
    path.write_bytes(filled(1) + b"end")
    pool = open_pool(1)
    assert pool.page_count == 2
    assert pool.get(0) == filled(1)
    assert pool.get(1) == b"end".ljust(PAGE, b"\0")


@pytest.mark.parametrize("size", [1, PAGE])
def test_a_fetched_page_never_changes_and_hashes_as_its_bytes(path, size):
    with BufferPool(path, 4, size) as pool:
        for page in range(9):
            pool.put(page, filled(page, size))
        kept = [pool.get(0), memoryview(pool.get(1)), np.frombuffer(pool.get(2), np.uint8)]
        assert all(hash(pool.get(page)) == hash(filled(page, size)) for page in range(9))
        assert all(pool.get(page) == filled(page, size) for page in range(9))
        assert list(map(bytes, kept)) == [filled(page, size) for page in range(3)]


def test_the_counters(open_pool):
    pool = open_pool(2)
    pool.put(0, filled(1))
    pool.get(0)
    pool.get(1)
    pool.put(2, filled(2))
    with pool.pin(0):
        stats = pool.stats()
    assert (stats.hits, stats.misses, stats.hit_ratio) == (1, 4, 0.2)
    assert (stats.evictions, stats.write_backs) == (2, 1)
    assert (stats.disk_reads, stats.disk_writes, stats.bytes_written) == (2, 1, PAGE)
    assert (stats.resident_pages, stats.dirty_pages, stats.pinned_pages) == (2, 1, 1)
    pool.flush()
    stats = pool.stats()
    assert (stats.write_backs, stats.disk_writes, stats.dirty_pages) == (1, 2, 0)


def test_a_flush_writes_each_run_in_one_call_in_ascending_order_then_syncs(disk, open_pool):
    pool = open_pool(16)
    for page in (9, 3, 20, 1, 2, 8):
        pool.put(page, filled(page))
    pool.get(4)
    pool.flush()
    assert disk.page_writes() == [(1, 3), (8, 2), (20, 1)]
    assert disk.calls[-2:] == [("sync",), ("sync folder",)]
    disk.calls.clear()
    pool.flush()
    assert disk.calls == []


def test_flushing_one_page_leaves_the_others_dirty(path, open_pool):
    pool = open_pool(4)
    pool.put(0, filled(1))
    pool.put(1, filled(2))
    pool.flush(0)
    pool.flush(3)
    assert path.read_bytes() == filled(1)
    assert pool.stats().dirty_pages == 1


def test_a_flush_syncs_what_was_written_earlier_without_a_sync(disk, open_pool):
    pool = open_pool(1)
    pool.put(0, filled(1))
    pool.flush(sync=False)
    assert ("sync",) not in disk.calls
    pool.flush(0)
    assert ("sync",) in disk.calls


def test_a_run_of_more_parts_than_one_call_takes(path, open_pool):
    count = 2 * os.sysconf("SC_IOV_MAX") + 1
    pool = open_pool(count)
    for page in reversed(range(count)):
        pool.put(page, filled(page))
    pool.flush()
    assert pool.stats().disk_writes == 3
    assert path.read_bytes() == b"".join(map(filled, range(count)))


def test_direct_io_is_real_and_keeps_every_page(path):
    try:
        pool = BufferPool(path, frames=8, direct_io=True)
    except sealmem.StorageError as error:
        pytest.skip(str(error))
    pages = random.Random(1).sample(range(64), 64)
    with pool:
        for page in pages:
            pool.put(page, filled(page, 4096))
        assert all(pool.get(page) == filled(page, 4096) for page in pages)
        assert pool.get(100) == bytes(4096)
        if hasattr(os, "O_DIRECT"):
            assert fcntl.fcntl(descriptor_of(path), fcntl.F_GETFL) & os.O_DIRECT
    assert path.read_bytes() == b"".join(filled(page, 4096) for page in range(64))


def descriptor_of(path):
    names = os.listdir("/proc/self/fd")
    return next(int(n) for n in names if os.path.realpath(f"/proc/self/fd/{n}") == str(path))


def test_a_file_system_without_direct_io_is_named(path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(fcntl, "fcntl", refuse)
    with pytest.raises(sealmem.StorageError, match=r"pages\.db does not support direct I/O"):
        BufferPool(path, direct_io=True)
    BufferPool(path).close()


@pytest.mark.parametrize(
    "data",
    [
        bytearray(filled(1)),
        memoryview(b"\1\2" * PAGE)[::2],
        array.array("H", [0x0101] * (PAGE // 2)),
        np.ones((2, PAGE // 2), np.uint8),
    ],
    ids=lambda data: type(data).__name__,
)
def test_any_buffer_is_a_page_and_any_index_a_page_number(open_pool, data):
    pool = open_pool(1)
    pool.put(np.int64(3), data)
    assert pool.get(3) == filled(1)


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (b"", InputError, "exactly 512 bytes, not 0"),
        (bytes(PAGE + 1), InputError, "exactly 512 bytes, not 513"),
        (np.ones(PAGE, np.int16), InputError, "not 1024"),
        ("x" * PAGE, TypeError, "bytes-like, not str"),
        (PAGE, TypeError, "bytes-like, not int"),
    ],
    ids=range(5),
)
def test_a_wrong_page_is_refused_and_the_old_one_stays(open_pool, data, error, message):
    pool = open_pool(1)
    pool.put(0, filled(1))
    with pytest.raises(error, match=message):
        pool.put(0, data)
    assert pool.get(0) == filled(1)


@pytest.mark.parametrize("page", [-1, 2**54, 2**63, 2**64, -(2**70), 1.0, "1", True])
def test_a_wrong_page_number_is_refused(open_pool, page):
    pool = open_pool(1)
    error = InputError if type(page) is int else TypeError
    for call in (pool.get, pool.pin, pool.flush, lambda page: pool.put(page, filled(1))):
        with pytest.raises(error, match=r"there is no page|a page number must be an int"):
            call(page)
    assert pool.stats().misses == 0


def test_every_page_that_is_accepted_can_be_written(path, open_pool):
    pool = open_pool(1)
    with pytest.raises(InputError) as refusal:
        pool.get(-1)
    last = int(str(refusal.value).split()[-1])
    pool.put(last, filled(1))
    pool.close()
    assert on_disk(path, last) == filled(1)
    path.unlink()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"frames": 0}, InputError, "frames cannot be 0"),
        ({"frames": 2**70}, InputError, "frames cannot be"),
        ({"frames": "many"}, TypeError, "frames must be an int"),
        ({"page_size": 0}, InputError, "page_size cannot be 0"),
        ({"page_size": "2GiB"}, InputError, "the most is 1 GiB"),
        ({"page_size": 1000, "direct_io": True}, InputError, "multiple of 512"),
        ({"policy": "lur"}, InputError, "unknown policy 'lur'.*accepted"),
        ({"before_write": 5}, TypeError, "before_write must be callable"),
        ({"policy": dict}, TypeError, "must derive from sealmem.Policy"),
    ],
)
def test_wrong_settings_are_refused_before_a_file_is_made(path, options, error, message):
    with pytest.raises(error, match=message):
        BufferPool(path, **options)
    assert not path.exists()


def test_a_path_that_cannot_be_a_page_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path, tmp_path / "no" / "folder", tmp_path / "pipe"):
        with pytest.raises(sealmem.StorageError, match=path.name):
            BufferPool(path)


def test_the_log_cannot_overwrite_the_pages(path):
    path.write_bytes(filled(1))
    with pytest.raises(InputError, match="the page file itself"):
        BufferPool(path, record=path)
    assert path.read_bytes() == filled(1)
    BufferPool(path).close()


def test_the_recorded_log(tmp_path, open_pool):
    with open_pool(2, record=tmp_path / "log.csv") as pool:
        pool.get(5)
        pool.put(6, filled(1))
        with pool.pin(5), pool.pin(6, write=True):
            pass
    assert (tmp_path / "log.csv").read_text() == "op,table,key\nr,,5\nw,,6\nr,,5\nw,,6\n"


def test_a_closed_pool_refuses_every_call(open_pool):
    pool = open_pool(1)
    pool.close()
    assert pool.closed
    calls = (pool.flush, pool.stats, lambda: pool.get(0), lambda: pool.pin(0))
    changes = (pool.allocate, lambda: pool.put(0, filled(1)))
    for call in (*calls, *changes, lambda: pool.get_many([])):
        with pytest.raises(StateError, match="the pool is closed"):
            call()


def test_a_pool_cannot_be_opened_twice_over(path, open_pool):
    pool = open_pool(1)
    with pytest.raises(StateError, match="only once"):
        pool.__init__(path, page_size=16)
    assert pool.page_size == PAGE


def test_a_subclass_that_never_opens_the_pool_gets_an_error():
    class Forgetful(BufferPool):
        def __init__(self):
            pass

    for call in (Forgetful().flush, Forgetful().stats, lambda: Forgetful().get(0)):
        with pytest.raises(StateError, match="never opened"):
            call()


def test_allocated_pages_follow_every_known_page(path, open_pool):
    path.write_bytes(filled(1) + b"end")
    pool = open_pool(1)
    assert (pool.allocate(), pool.allocate(3), pool.page_count) == (2, 3, 6)
    pool.put(10, filled(2))
    assert pool.allocate(np.int64(2)) == 11
    assert pool.get(12) == bytes(PAGE)


def test_pages_that_were_allocated_and_never_written_stay_reserved(path, open_pool):
    with open_pool(1) as pool:
        pool.put(pool.allocate(5), filled(1))
    assert path.read_bytes() == filled(1) + bytes(4 * PAGE)
    assert open_pool(1).allocate() == 5


@pytest.mark.parametrize("count", [0, -1, 2**63, 2**70, 1.0, True])
def test_a_wrong_count_allocates_nothing(open_pool, count):
    pool = open_pool(1)
    with pytest.raises(InputError if type(count) is int else TypeError, match="count"):
        pool.allocate(count)
    assert pool.page_count == 0
