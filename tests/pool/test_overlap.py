"""What other threads can and cannot do while one thread's I/O is held up."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from sealmem import StateError, StorageError
from tests.pool.helpers import PAGE, AdmitsNothing, AllAtOnce, filled, on_disk

PATIENCE = 30  # seconds; only a test that fails waits this long


class Stall:
    """Starts a call in a thread, and holds up the first system call of one kind that it makes."""

    def __init__(self, disk, threads, kind, call, *arguments):
        self.disk, self.kind, self.error = disk, kind, None
        self.reached, self.released = threading.Event(), threading.Event()
        disk.before[kind] = self.hold
        self.call = threads.submit(call, *arguments)
        assert self.reached.wait(PATIENCE)

    def hold(self):
        del self.disk.before[self.kind]
        self.reached.set()
        assert self.released.wait(PATIENCE)
        if self.error:
            raise self.error

    def finish(self):
        self.released.set()
        return self.call.result(PATIENCE)

    def fail(self):
        self.error = OSError(5, "Input/output error")
        with pytest.raises(StorageError):
            self.finish()


@pytest.fixture
def threads(open_pool):
    with ThreadPoolExecutor(8) as executor:
        yield executor


@pytest.fixture
def stall(disk, threads):
    stalls = []
    yield lambda *arguments: stalls.append(Stall(disk, threads, *arguments)) or stalls[-1]
    for one in stalls:
        one.released.set()


@pytest.fixture
def blocked(threads):
    """Starts a call, and sees that it does not return. A slow machine can only make this pass."""

    def start(call, *arguments):
        future = threads.submit(call, *arguments)
        assert not wait([future], 0.03).done
        return future

    return start


def test_hits_misses_and_flushes_go_on_during_a_read(path, open_pool, stall):
    path.write_bytes(filled(1) + filled(2))
    pool = open_pool(1)
    reading = stall("read", pool.get, 0)
    assert pool.get(1) == pool.get(1) == filled(2)
    pool.put(2, filled(3))
    pool.flush()
    assert reading.finish() == filled(1)


@pytest.mark.parametrize("first", ["get", "get_many"])
def test_threads_that_want_the_same_page_share_one_read(path, open_pool, stall, blocked, first):
    path.write_bytes(filled(1))
    pool = open_pool(2)
    reading = stall("read", getattr(pool, first), 0 if first == "get" else [0])
    single, many = blocked(pool.get, 0), blocked(pool.get_many, [0])
    reading.finish()
    assert [single.result(PATIENCE)] == many.result(PATIENCE) == [filled(1)]
    assert (pool.stats().disk_reads, pool.stats().misses, pool.stats().hits) == (1, 1, 2)


def test_a_thread_that_waited_for_a_failed_read_reads_for_itself(path, open_pool, stall, blocked):
    path.write_bytes(filled(1))
    pool = open_pool(2)
    reading = stall("read", pool.get, 0)
    second = blocked(pool.get, 0)
    reading.fail()
    assert second.result(PATIENCE) == filled(1)


def test_a_read_in_flight_does_not_undo_a_put(path, open_pool, stall, blocked):
    path.write_bytes(filled(1))
    pool = open_pool(2)
    reading = stall("read", pool.get, 0)
    putting = blocked(pool.put, 0, filled(2))
    reading.finish()
    putting.result(PATIENCE)
    assert pool.get(0) == filled(2)


def test_write_backs_overlap(path, open_pool, stall):
    pool = open_pool(2)
    pool.put(0, filled(1))
    pool.put(1, filled(2))
    writing = stall("write", pool.get, 5)
    pool.get(6)
    assert path.read_bytes() == bytes(PAGE) + filled(2)
    writing.finish()
    assert on_disk(path, 0) == filled(1)


@pytest.mark.parametrize("end", [Stall.finish, Stall.fail])
def test_a_victim_is_neither_read_stale_nor_missed_by_a_flush(path, open_pool, stall, blocked, end):
    pool = open_pool(1)
    pool.put(0, filled(1))
    writing = stall("write", pool.get, 5)
    getting, flushing = blocked(pool.get, 0), blocked(pool.flush)
    end(writing)
    assert getting.result(PATIENCE) == filled(1)
    flushing.result(PATIENCE)
    assert on_disk(path, 0) == filled(1)


def test_a_put_whose_write_back_fails_is_never_seen(open_pool, stall, blocked):
    pool = open_pool(1)
    pool.put(0, filled(1))
    putting = stall("write", pool.put, 5, filled(2))
    getting = blocked(pool.get, 5)
    putting.fail()
    assert getting.result(PATIENCE) == bytes(PAGE)


def test_victims_keep_their_room_until_they_are_written(open_pool, stall, blocked):
    pool = open_pool(3, AllAtOnce)
    for page in range(3):
        pool.put(page, filled(page))
    writing = stall("write", pool.get, 5)
    getting = blocked(pool.get, 6)
    writing.fail()
    getting.result(PATIENCE)
    assert pool.get_many(range(3)) == [filled(page) for page in range(3)]


def test_writes_of_a_page_that_is_not_admitted_keep_their_order(path, open_pool, stall, blocked):
    pool = open_pool(1, AdmitsNothing)
    first = stall("write", pool.put, 0, filled(1))
    second = blocked(pool.put, 0, filled(2))
    first.finish()
    second.result(PATIENCE)
    assert path.read_bytes() == filled(2)


@pytest.mark.parametrize("call", ["write", "sync"])
@pytest.mark.parametrize("pinned", [False, True])
def test_a_page_changed_during_its_flush_stays_dirty(path, open_pool, stall, call, pinned):
    pool = open_pool(4)
    pool.put(0, filled(1))
    pool.put(1, filled(1))
    flushing = stall(call, pool.flush)
    assert pool.get_many([0, 9]) == [filled(1), bytes(PAGE)]
    if pinned:
        with pool.pin(0, write=True) as page:
            page[:] = filled(2)
    else:
        pool.put(0, filled(2))
    assert pool.stats().pinned_pages == 0
    flushing.finish()
    assert (pool.stats().dirty_pages, on_disk(path, 0)) == (1, filled(1))
    pool.flush()
    assert on_disk(path, 0) == filled(2)


@pytest.mark.parametrize("later", [lambda pool: pool.flush(), lambda pool: pool.get(7)])
def test_an_older_write_cannot_land_after_a_newer_one(path, open_pool, stall, blocked, later):
    pool = open_pool(1)
    pool.put(0, filled(1))
    flushing = stall("write", pool.flush)
    pool.put(0, filled(2))
    second = blocked(later, pool)
    flushing.finish()
    second.result(PATIENCE)
    assert on_disk(path, 0) == filled(2)


def test_a_sync_covers_only_the_writes_that_ended_before_it(disk, open_pool, stall, blocked):
    pool = open_pool(2)
    pool.put(0, filled(1))
    first = stall("sync", pool.flush)
    pool.put(1, filled(2))
    second = blocked(pool.flush, 1)
    first.finish()
    second.result(PATIENCE)
    assert disk.calls.count(("sync",)) == 2


def test_a_failed_sync_fails_the_flushes_beside_it(open_pool, stall):
    pool = open_pool(2)
    pool.put(0, filled(1))
    first = stall("sync", pool.flush)
    pool.put(1, filled(2))
    second = stall("write", pool.flush, 1)
    first.fail()
    with pytest.raises(StorageError, match="cannot sync"):
        second.finish()
    assert pool.stats().dirty_pages == 2


def test_lengthening_the_file_cuts_off_no_write(path, open_pool, stall, blocked):
    pool = open_pool(1, AdmitsNothing)
    pool.allocate(2)
    flushing = stall("truncate", pool.flush)
    putting = blocked(pool.put, 5, filled(1))
    flushing.finish()
    putting.result(PATIENCE)
    assert on_disk(path, 5) == filled(1)


@pytest.mark.parametrize("call", ["read", "write", "sync"])
def test_close_waits_for_io_in_flight(path, open_pool, stall, blocked, call):
    pool = open_pool(1)
    pool.put(0, filled(1))
    busy = stall(call, pool.flush) if call == "sync" else stall(call, pool.get_many, [5, 6])
    closing = blocked(pool.close)
    assert not pool.closed
    busy.finish()
    closing.result(PATIENCE)
    assert pool.closed
    assert path.read_bytes() == filled(1)


def test_a_call_during_a_close_waits_to_see_if_it_succeeds(open_pool, stall, blocked):
    pool = open_pool(1)
    pool.put(0, filled(1))
    closing = stall("write", pool.close)
    putting = blocked(pool.put, 0, filled(2))
    closing.fail()
    putting.result(PATIENCE)
    closing = stall("write", pool.close)
    putting = blocked(pool.put, 0, filled(3))
    closing.finish()
    with pytest.raises(StateError, match="the pool is closed"):
        putting.result(PATIENCE)


def test_ctrl_c_ends_a_wait_for_another_thread(open_pool, stall):
    pool = open_pool(1)
    reading = stall("read", pool.get, 0)
    usual = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    timer = threading.Timer(0.05, signal.pthread_kill, (threading.get_ident(), signal.SIGUSR1))
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start() or pool.get(0)
    finally:
        timer.join()
        signal.signal(signal.SIGUSR1, usual)
    assert reading.finish() == pool.get(0)


def test_threads_allocate_distinct_pages(open_pool, threads):
    pool = open_pool(4)

    def new_page(_):
        pool.put(page := pool.allocate(), filled(page))
        return page

    assert sorted(threads.map(new_page, range(1200))) == list(range(1200))
