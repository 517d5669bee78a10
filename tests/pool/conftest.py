import pytest

from sealmem import BufferPool
from sealmem.disk import filesystem
from tests.pool.helpers import PAGE, Disk


@pytest.fixture
def path(tmp_path):
    return tmp_path / "pages.db"


@pytest.fixture
def disk(monkeypatch):
    monkeypatch.setattr(filesystem, "current", Disk())
    return filesystem.current


@pytest.fixture
def open_pool(path):
    """Opens pools of small pages on `path`, and closes them after the test."""
    pools = []

    def opener(frames, policy="lru", **options):
        pools.append(BufferPool(path, frames, PAGE, policy, **options))
        return pools[-1]

    yield opener
    for pool in pools:
        pool.close()
