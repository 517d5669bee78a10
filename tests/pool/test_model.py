"""Under every policy, a pool behaves as a dict of pages."""

from collections import defaultdict
from contextlib import ExitStack

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sealmem import BufferPool, PoolFullError, StorageError
from tests.pool.helpers import ONLINE, PAGE, filled, on_disk

STEPS = ["get"] * 5 + ["put"] * 5 + ["read pin", "write pin", "scribble", "unpin", "unpin"]
STEPS += ["flush", "flush one", "fill disk", "mend disk", "mend disk", "get many"]
PAGES = [*range(12), 1023, 1024, 1025]


class Model:
    """Takes each step on a pool and on a dict."""

    def __init__(self, pool, disk):
        self.pool, self.disk = pool, disk
        self.pages = defaultdict(lambda: bytes(PAGE))
        self.pins = []

    def take(self, step, page, data):
        try:
            getattr(self, step.replace(" ", "_"))(page, data)
        except PoolFullError:
            assert len(self.pinned()) == self.pool.frames
            assert page not in self.pinned() or step == "get many"
        except StorageError:
            assert self.disk.room == 0
        stats = self.pool.stats()
        assert stats.pinned_pages == len(self.pinned())
        assert stats.resident_pages <= self.pool.frames
        assert all(view == self.pages[page] for page, view, _ in self.pins)

    def pinned(self):
        return {page for page, _, _ in self.pins}

    def get(self, page, data):
        assert self.pool.get(page) == self.pages[page]

    def get_many(self, page, data):
        pages = [page + 1, page, page + 2, 0, page]
        assert self.pool.get_many(pages) == [self.pages[page] for page in pages]

    def put(self, page, data):
        self.pool.put(page, data)
        self.pages[page] = data

    def read_pin(self, page, data, write=False):
        block = ExitStack()
        self.pins.append((page, block.enter_context(self.pool.pin(page, write)), block))

    def write_pin(self, page, data):
        self.read_pin(page, data, write=True)
        self.scribble(page, data)

    def scribble(self, _, data):
        for page, view, _ in self.pins:
            if not view.readonly:
                view[:] = self.pages[page] = data

    def unpin(self, page, data):
        if self.pins:
            self.pins.pop(page % len(self.pins))[2].close()

    def flush(self, page, data):
        self.pool.flush()
        assert all(on_disk(self.pool.path, page) == data for page, data in self.pages.items())

    def flush_one(self, page, data):
        self.pool.flush(page)
        assert on_disk(self.pool.path, page) == self.pages[page]

    def fill_disk(self, page, data):
        self.disk.room = 100 * page

    def mend_disk(self, page, data):
        self.disk.mend()


@pytest.mark.parametrize("policy", ONLINE)
@pytest.mark.parametrize("frames", [1, 2, 3, 8])
@settings(max_examples=10)
@given(chance=st.randoms(use_true_random=True), length=st.integers(50, 400))
def test_a_pool_is_a_dict_of_pages(path, disk, policy, frames, chance, length):
    path.unlink(missing_ok=True)
    with BufferPool(path, frames, PAGE, policy) as pool:
        model = Model(pool, disk)
        try:
            for turn in range(length):
                model.take(chance.choice(STEPS), chance.choice(PAGES), filled(turn + 1))
        finally:
            disk.mend()
    assert all(on_disk(path, page) == data for page, data in model.pages.items())
