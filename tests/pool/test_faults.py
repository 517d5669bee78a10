"""No failure of the disk or of a policy loses a page."""

import random
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from sealmem import Error, StorageError
from sealmem.errors import StateError
from tests.pool.helpers import PAGE, AdmitsNothing, AllAtOnce, Fifo, filled, on_disk, run_python


@pytest.mark.parametrize("error", [None, KeyboardInterrupt()], ids=["disk", "interrupt"])
def test_a_failed_write_back_leaves_the_page_dirty_and_in_memory(path, disk, open_pool, error):
    pool = open_pool(1)
    pool.put(0, filled(1))
    disk.fail("write", error)
    for call in (lambda: pool.get(1), lambda: pool.put(1, filled(2)), pool.flush, pool.close):
        with pytest.raises(KeyboardInterrupt if error else StorageError):
            call()
        assert pool.get(0) == filled(1)
        assert (pool.stats().dirty_pages, pool.stats().write_backs) == (1, 0)
    disk.mend()
    assert pool.get(1) == bytes(PAGE)
    assert path.read_bytes() == filled(1)


def test_victims_that_leave_together_are_written_together(disk, open_pool):
    pool = open_pool(5, AllAtOnce)
    for page in (7, 5, 1, 6):
        pool.put(page, filled(page))
    pool.get(4)
    pool.get(0)
    assert disk.page_writes() == [(1, 1), (5, 3)]
    assert (pool.stats().write_backs, pool.stats().resident_pages) == (4, 1)


@pytest.mark.parametrize("room", range(0, 4 * PAGE, 200))
def test_a_disk_that_fills_in_the_middle_of_a_run(path, disk, open_pool, room):
    pool = open_pool(4, AllAtOnce)
    for page in (3, 1, 2, 0):
        pool.put(page, filled(page + 1))
    disk.room = room
    with pytest.raises(StorageError, match=r"cannot write .*pages\.db: No space left"):
        pool.get(9)
    assert pool.stats().dirty_pages == 4
    disk.mend()
    pool.get(9)
    assert path.read_bytes() == b"".join(map(filled, (1, 2, 3, 4)))


@pytest.mark.parametrize("most_bytes", [1, 100, PAGE, PAGE + 1, 2 * PAGE])
def test_short_reads_and_writes_are_carried_on(disk, open_pool, most_bytes):
    disk.most_bytes = most_bytes
    pages = {page: random.Random(page).randbytes(PAGE) for page in (3, 0, 1, 2)}
    with open_pool(4) as pool:
        for page, data in pages.items():
            pool.put(page, data)
    pool = open_pool(1)
    assert {page: pool.get(page) for page in pages} == pages


def test_a_page_that_is_not_admitted_waits_in_memory_for_the_disk(path, disk, open_pool):
    pool = open_pool(1, AdmitsNothing)
    disk.room = 100
    pool.put(0, filled(1))
    with pytest.raises(StorageError):
        pool.flush()
    assert pool.stats().dirty_pages == 1
    assert pool.get(0) == filled(1)
    disk.mend()
    pool.put(1, filled(2))
    assert path.read_bytes() == filled(1) + filled(2)


def test_a_failed_read_admits_nothing(path, disk, open_pool):
    path.write_bytes(filled(1) + filled(2))
    pool = open_pool(1)
    pool.get(0)
    disk.fail("read")
    for call in (pool.get, pool.pin):
        with pytest.raises(StorageError, match="cannot read"):
            call(1)
    disk.mend()
    assert pool.get(1) == filled(2)


def test_after_a_failed_sync_the_pages_are_written_again(disk, open_pool):
    pool = open_pool(2)
    pool.put(0, filled(1))
    disk.fail("sync")
    with pytest.raises(StorageError, match="cannot sync"):
        pool.flush()
    disk.mend()
    pool.flush()
    assert disk.page_writes() == [(0, 1), (0, 1)]


def test_a_real_limit_on_the_file_cuts_a_gathered_write_short(path):
    done = run_python(
        """
        import resource, sealmem, sys
        pool = sealmem.BufferPool(sys.argv[1], 8, 512)
        for page in (3, 2, 1, 0):
            pool.put(page, bytes([page + 1]) * 512)
        usual = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (700, usual[1]))
        try:
            pool.flush()
        except sealmem.StorageError:
            print(pool.stats().bytes_written, pool.stats().dirty_pages)
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        pool.close()
        """,
        path,
    )
    assert (done.stdout, done.stderr) == ("700 4\n", "")
    assert path.read_bytes() == b"".join(map(filled, (1, 2, 3, 4)))


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("hook", ["hit", "miss", "admit", "victim", "evict", "cleaned"])
def test_a_policy_that_raises_loses_no_page(path, open_pool, hook, error):
    chance = random.Random(1)
    raised = []

    def unreliable(self, *arguments):
        if chance.random() < risk:
            raised.append(hook)
            raise error
        return getattr(Fifo, hook)(self, *arguments)

    risk, expected = 0.2, dict.fromkeys(range(6), bytes(PAGE))
    pool = open_pool(3, type("Unreliable", (Fifo,), {hook: unreliable}))
    for step in range(300):
        with suppress(error):
            page = chance.randrange(6)
            assert pool.get(page) == expected[page]
            page = chance.randrange(6)
            pool.put(page, filled(step))
            expected[page] = filled(step)
            if step % 10 == 0:
                pool.flush(sync=False)
    risk = 0
    pool.close()
    assert raised
    assert {page: on_disk(path, page) for page in expected} == expected


def test_a_policy_cannot_evict_a_pinned_page_or_call_back_in(open_pool):
    class Careless(Fifo):
        def victim(self):
            return self.queue[0]

        def hit(self, slot, write):
            pool.close()

    pool = open_pool(1, Careless)
    with pool.pin(0), pytest.raises(Error, match="Careless proposed"):
        pool.get(1)
    with pytest.raises(StateError, match="inside one of its own operations"):
        pool.get(0)
    assert pool.get(1) == bytes(PAGE)


def test_interrupts_at_any_moment_leave_the_pool_whole(tmp_path, open_pool):
    pool = open_pool(3, Fifo, record=tmp_path / "log.csv")
    usual = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for _ in range(40):
            with suppress(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.001)
                while True:
                    for page in range(8):
                        pool.put(page, filled(page))
                        with pool.pin(page, write=True) as view:
                            view[0] = page
            assert pool.stats().pinned_pages == 0
            assert all(pool.get(page) in (filled(page), bytes(PAGE)) for page in range(8))
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)


def test_threads_share_a_pool(path, open_pool):
    pool = open_pool(9)

    def count_up(thread):
        for step in range(1000):
            page = 8 * (step % 5) + thread
            with pool.pin(page, write=True) as view:
                view[:] = filled(view[0] + 1)
            assert pool.get(page) == filled(step // 5 + 1)
            if step % 50 == 0:
                pool.flush(sync=False)

    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as threads:
            list(threads.map(count_up, range(8)))
            list(threads.map(lambda _: pool.close(), range(8)))
    finally:
        sys.setswitchinterval(usual)
    assert path.read_bytes() == filled(200) * 40


def test_the_victims_of_a_failed_write_back_are_hits_again(disk, open_pool):
    pool = open_pool(2, AllAtOnce)
    pool.put(0, filled(1))
    pool.put(1, filled(2))
    disk.fail("write")
    with pytest.raises(StorageError):
        pool.put(5, filled(9))
    with pool.pin(0, write=True) as first, pool.pin(1) as second:
        assert (first, second) == (filled(1), filled(2))
    stats = pool.stats()
    assert (stats.hits, stats.misses, stats.evictions, stats.resident_pages) == (2, 3, 0, 2)
    assert pool.page_count == 2
    disk.mend()


def test_a_victim_survives_a_disk_and_a_policy_that_fail_together(path, disk, open_pool):
    class Fragile(Fifo):
        def admit(self, slot, write):
            if disk.before and self.position(slot) == 0:
                raise RuntimeError
            super().admit(slot, write)

    pool = open_pool(1, Fragile)
    pool.put(0, filled(1))
    disk.fail("write")
    with pytest.raises(RuntimeError):
        pool.get(1)
    assert (pool.get(0), pool.stats().dirty_pages) == (filled(1), 1)
    disk.mend()
    pool.get(1)
    assert path.read_bytes() == filled(1)
