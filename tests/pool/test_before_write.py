"""`before_write` lets a caller keep the rule of write-ahead logging."""

import pytest

from sealmem import StateError
from tests.pool.helpers import PAGE, AdmitsNothing, AllAtOnce, filled, on_disk

WAYS_OUT = {
    "eviction": (AllAtOnce, lambda pool: pool.get(9)),
    "flush": ("lru", lambda pool: pool.flush()),
    "close": ("lru", lambda pool: pool.close()),
}
ways_out = pytest.mark.parametrize(("policy", "write"), WAYS_OUT.values(), ids=WAYS_OUT)


def with_three_dirty_pages(open_pool, policy, before_write):
    pool = open_pool(3, policy, before_write=before_write)
    for page in (4, 0, 1):
        pool.put(page, filled(page + 1))
    return pool


@ways_out
def test_it_gets_the_pages_in_order_before_they_are_written(disk, open_pool, policy, write):
    write(with_three_dirty_pages(open_pool, policy, disk.calls.append))
    calls = [call for call in disk.calls if call[0] != "read"]
    assert calls[:3] == [[0, 1, 4], ("write", 0, 2 * PAGE), ("write", 4 * PAGE, PAGE)]


@ways_out
def test_if_it_raises_the_pages_stay_dirty(path, open_pool, policy, write):
    def sync_log(pages):
        if errors:
            raise errors.pop()

    errors = [LookupError("the log is full")]
    pool = with_three_dirty_pages(open_pool, policy, sync_log)
    with pytest.raises(LookupError, match="the log is full"):
        write(pool)
    assert (pool.stats().dirty_pages, pool.stats().write_backs, path.read_bytes()) == (3, 0, b"")
    write(pool)
    assert [on_disk(path, page) for page in (0, 1, 4)] == [filled(1), filled(2), filled(5)]


@ways_out
def test_it_can_read_its_pages_which_counts_as_no_access(open_pool, policy, write):
    def look(pages):
        seen.extend([pool.get(pages[0]), *pool.get_many(pages[1:]), pool.stats().hits])

    seen = []
    pool = with_three_dirty_pages(open_pool, policy, look)
    write(pool)
    assert seen == [filled(1), filled(2), filled(5), 0]


@ways_out
def test_a_call_from_it_that_needs_io_is_refused(open_pool, policy, write):
    def misuse(pages):
        for call in (lambda: pool.get(50), lambda: pool.put(50, filled(1)), pool.flush, pool.close):
            with pytest.raises(StateError, match="inside one of its own operations"):
                call()
            refused.append(call)

    refused = []
    pool = with_three_dirty_pages(open_pool, policy, misuse)
    write(pool)
    assert len(refused) == 4


def test_a_change_from_inside_the_last_flush_is_refused(open_pool):
    def change(pages):
        with pytest.raises(StateError):
            pool.put(0, filled(9))

    pool = with_three_dirty_pages(open_pool, "lru", change)
    pool.close()


def test_a_change_made_after_it_was_called_is_not_in_that_write(path, open_pool):
    def change(pages):
        view[0] += 1

    pool = open_pool(1, before_write=change)
    with pool.pin(0, write=True) as view:
        view[0] = 1
        pool.flush()
        assert (on_disk(path, 0)[0], pool.stats().dirty_pages) == (1, 1)
    view = bytearray(1)


def test_it_covers_a_page_that_is_not_admitted(path, open_pool):
    def sync_log(pages):
        announced.append(pages)
        if len(announced) == 1:
            raise LookupError

    announced = []
    pool = open_pool(1, AdmitsNothing, before_write=sync_log)
    with pytest.raises(LookupError):
        pool.put(0, filled(1))
    assert (pool.stats().dirty_pages, path.read_bytes()) == (1, b"")
    pool.flush()
    assert (announced, path.read_bytes()) == ([[0], [0]], filled(1))


def test_it_is_not_called_when_nothing_is_written(open_pool):
    announced = []
    with open_pool(1, before_write=announced.append) as pool:
        pool.get_many(range(5))
        pool.flush()
    assert announced == []
