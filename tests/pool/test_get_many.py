"""`get_many` is a `get` for each page, in fewer system calls."""

import random
from dataclasses import replace

import numpy as np
import pytest

from sealmem import BufferPool, InputError, StorageError
from tests.pool.helpers import ONLINE, PAGE, filled


def fill(path, count):
    path.write_bytes(b"".join(map(filled, range(count))))


@pytest.mark.parametrize("policy", ONLINE)
@pytest.mark.parametrize("frames", [1, 3, 20])
def test_pages_counters_and_log_are_those_of_single_gets(tmp_path, policy, frames):
    def outcome(name, get_all):
        chance, pages, log = random.Random(frames), [], tmp_path / f"{name}.csv"
        with BufferPool(tmp_path / name, frames, PAGE, policy, record=log) as pool:
            for turn in range(60):
                for page in chance.sample(range(50), 3):
                    pool.put(page, filled(turn))
                start = chance.randrange(40)
                wanted = [
                    *range(start, start + chance.randrange(30)),
                    *chance.choices(range(9), k=4),
                ]
                pages += get_all(pool, wanted)
            stats = replace(pool.stats(), disk_reads=0, bytes_read=0, io_seconds=0)
        return pages, stats, log.read_text()

    assert outcome("many", BufferPool.get_many) == outcome("single", lambda p, w: map(p.get, w))


@pytest.mark.parametrize(
    ("wanted", "reads"),
    [
        (range(64), 2),
        (range(19, -1, -1), 1),
        ([3, 30, 1, 30, 2, 2], 1),
        ([1, 2, 40, 41, 50], 3),
        (np.arange(40, 50), 1),
        ([30], 0),
        ([], 0),
    ],
    ids=str,
)
def test_each_run_of_adjacent_misses_is_one_read(path, open_pool, wanted, reads):
    fill(path, 64)
    pool = open_pool(64)
    pool.get(30)
    assert pool.get_many(iter(wanted)) == [filled(page) for page in wanted]
    assert pool.stats().disk_reads == 1 + reads
    assert pool.stats().bytes_read == len({30, *wanted}) * PAGE


def test_a_run_may_be_longer_than_the_pool(path, open_pool):
    fill(path, 3000)
    pool = open_pool(2)
    assert b"".join(pool.get_many(range(3000))) == path.read_bytes()
    assert (pool.stats().disk_reads, pool.stats().resident_pages) == (3, 2)


@pytest.mark.parametrize("direct_io", [False, True])
def test_a_run_past_the_end_of_the_file_is_zeros(path, direct_io):
    path.write_bytes(filled(1, 4 * 4096) + b"end")
    try:
        pool = BufferPool(path, 1, direct_io=direct_io)
    except StorageError as error:
        pytest.skip(str(error))
    with pool:
        pool.get_many(range(4))  # leaves other bytes in the frames
        assert b"".join(pool.get_many([0, 4, 5, 6, 9])[1:]) == b"end".ljust(4 * 4096, b"\0")
        assert pool.stats().disk_reads == 4


def test_direct_io_moves_runs_of_scattered_frames(path):
    pages = [random.Random(page).randbytes(4096) for page in range(300)]
    try:
        pool = BufferPool(path, 100, policy="fbarc", direct_io=True)
    except StorageError as error:
        pytest.skip(str(error))
    with pool:
        for page in random.Random(0).sample(range(300), 300):
            pool.put(page, pages[page])
        assert pool.get_many(range(300)) == pages
    assert path.read_bytes() == b"".join(pages)


@pytest.mark.parametrize("most_bytes", [100, PAGE + 1])
def test_short_reads_are_carried_on(path, disk, open_pool, most_bytes):
    fill(path, 5)
    disk.most_bytes = most_bytes
    assert open_pool(2).get_many(range(7)) == [*map(filled, range(5)), bytes(PAGE), bytes(PAGE)]


@pytest.mark.parametrize("failing", ["read", "write"])
def test_a_failure_leaves_no_page_half_read(path, disk, open_pool, failing):
    fill(path, 9)
    pool = open_pool(2)
    pool.put(8, filled(8))
    disk.fail(failing)
    with pytest.raises(StorageError, match=f"cannot {failing}"):
        pool.get_many(range(6))
    disk.mend()
    pool.put(4, filled(99))
    assert pool.get_many(range(9)) == [filled(99 if page == 4 else page) for page in range(9)]


@pytest.mark.parametrize(
    ("wanted", "error", "message"),
    [
        ([0, -1], InputError, "there is no page -1"),
        ([0, "1"], TypeError, "a page number must be an int"),
        (5, TypeError, "an iterable of page numbers, not int"),
    ],
)
def test_a_wrong_page_number_is_refused_before_any_is_read(open_pool, wanted, error, message):
    pool = open_pool(1)
    with pytest.raises(error, match=message):
        pool.get_many(wanted)
    assert pool.stats().disk_reads == 0
