"""A view, or anything made from one, never outlives its hold on the frame."""

import ctypes
import gc
import pickle

import numpy as np
import pytest

from sealmem import BufferPool, PoolFullError
from sealmem.errors import StateError
from tests.pool.helpers import ONLINE, PAGE, filled, on_disk

KEEPERS = {
    "slice": lambda page: page[:8],
    "cast": lambda page: page.cast("c").cast("B"),
    "exporter": lambda page: memoryview(page.obj),
    "array": lambda page: np.frombuffer(page, np.uint8),
    "ctypes": lambda page: (ctypes.c_ubyte * 8).from_buffer(page),
}
keepers = pytest.mark.parametrize("keep", KEEPERS.values(), ids=KEEPERS)


def test_views_share_the_frame_and_a_read_pin_cannot_write(open_pool):
    pool = open_pool(1)
    with pool.pin(0) as reading, pool.pin(0, write=True) as writing:
        writing[0] = 9
        assert reading[0] == pool.get(0)[0] == 9
        pool.put(0, filled(3))
        assert reading == filled(3)
        with pytest.raises(TypeError, match="read-only"):
            reading[0] = 1
        assert not np.frombuffer(reading, np.uint8).flags.writeable


def test_the_view_and_the_pin_end_with_the_block(open_pool):
    pool = open_pool(1)
    pin = pool.pin(0)
    with pytest.raises(ZeroDivisionError), pin as page:
        page[0] / 0
    assert pool.stats().pinned_pages == 0
    with pytest.raises(ValueError, match="released"):
        page[0]
    with pytest.raises(StateError, match="pin has ended"), pin:
        pass


def test_a_pin_that_is_never_entered_ends_when_dropped(open_pool):
    pool = open_pool(1)
    pool.pin(0)
    assert pool.get(1) == bytes(PAGE)


@pytest.mark.parametrize("policy", ONLINE)
def test_all_frames_pinned_is_an_error_and_the_pool_goes_on(open_pool, policy):
    pool = open_pool(2, policy)
    with pool.pin(0), pool.pin(1):
        for _ in range(3):
            with pytest.raises(PoolFullError, match="2 of 2 are pinned"):
                pool.pin(2)
        assert pool.get(1) == bytes(PAGE)
    with pool.pin(2), pool.pin(3):
        assert pool.stats().pinned_pages == 2


@keepers
def test_a_kept_view_holds_its_frame_and_its_writes_are_saved(path, open_pool, keep):
    pool = open_pool(2)
    with pool.pin(0, write=True) as page:
        kept = keep(page)
    kept[0] = 1
    pool.flush()
    assert on_disk(path, 0)[0] == 1
    for other in range(1, 10):
        pool.put(other, filled(255))
    kept[1] = 2
    assert list(kept[:3]) == [1, 2, 0]
    del kept
    for other in range(1, 10):
        assert pool.get(other) == filled(255)
    assert on_disk(path, 0)[:3] == b"\1\2\0"


def test_a_view_that_is_lent_out_at_the_end_of_the_block_holds_its_frame(open_pool):
    pool = open_pool(1)
    with pool.pin(0) as page:
        borrowed = pickle.PickleBuffer(page)
    with pytest.raises(PoolFullError, match="every slice or array"):
        pool.get(1)
    del page, borrowed
    assert pool.get(1) == bytes(PAGE)


@keepers
@pytest.mark.filterwarnings("error")
def test_a_view_kept_past_close_still_shows_its_page(path, keep):
    with BufferPool(path, 1, PAGE) as pool, pool.pin(0, write=True) as page:
        kept = keep(page)
        kept[0] = 1
    del pool, page
    gc.collect()
    with BufferPool(path, 1, PAGE) as pool:
        assert pool.get(0)[0] == 1
        pool.put(0, filled(255))
    assert list(kept[:2]) == [1, 0]
    del kept


def test_a_write_after_close_is_reported_and_reaches_no_file(path, open_pool):
    with open_pool(1) as pool, pool.pin(4, write=True) as page:
        kept = page[:8]
    kept[0] = 1
    with pytest.warns(RuntimeWarning, match="page 4 .* after its pool was closed"):
        del kept
    assert on_disk(path, 4) == bytes(PAGE)


def test_a_view_keeps_a_dropped_pool_open(path):
    with BufferPool(path, 1, PAGE).pin(0, write=True) as page:
        gc.collect()
        page[0] = 1
    assert on_disk(path, 0)[0] == 1


def test_a_change_made_and_unpinned_during_a_flush_stays_dirty(path, disk, open_pool):
    pool = open_pool(1)
    with pool.pin(0, write=True) as page:
        kept = [page[:8]]
    disk.before["sync"] = lambda: kept.pop().__setitem__(0, 1)
    pool.flush()
    disk.mend()
    pool.close()
    assert on_disk(path, 0)[0] == 1
