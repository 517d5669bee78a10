import hashlib
import os
import random
from contextlib import suppress

import pytest

import sealmem
from tests.store.support import folder_bytes, noise

LIMIT = 2 << 20
FULL = (sealmem.StorageError, sealmem.MemoryBudgetError)
EVERY_KIND = pytest.mark.parametrize(
    "store",
    [
        *(("temporary", "tiered"), ("durable", "disk"), ("shared", "tiered")),
        *(("temporary", "compress"), ("durable", "none"), ("shared", "compress")),
    ],
    ids="-".join,
    indirect=True,
)


@pytest.fixture(autouse=True)
def _no_syncs(monkeypatch):
    """Under so small a limit, checkpoints are many."""
    for name in ("fsync", "fdatasync"):
        monkeypatch.setattr(os, name, lambda descriptor: None, raising=False)


@pytest.fixture
def store(request, tmp_path):
    place, overflow = getattr(request, "param", ("durable", "tiered"))
    spills = overflow in ("tiered", "disk")
    limit = {"memory": "512KiB", "max_disk": LIMIT} if spills else {"memory": LIMIT}
    path = None if place == "temporary" else tmp_path
    options = {"overflow": overflow, "shared": place == "shared", "hash_seed": 1, **limit}
    with sealmem.open(path, when_full="drop", **options) as store:
        yield store
        store.check()
        assert store.stats().memory_bytes <= LIMIT
        assert not spills or max(store.stats().disk_bytes, folder_bytes(tmp_path)) <= LIMIT + 4096


def fill(store, count=2200):
    for key in range(count):
        store[key] = noise(key, 1000)


@EVERY_KIND
@pytest.mark.parametrize(("size", "count"), [(8, 90_000), (1000, 3500), (300_000, 30)])
def test_writes_go_on_for_ever(store, size, count):
    def value_of(key):
        return hashlib.shake_128(b"%d" % key).digest(size)

    for number in range(count):
        key = number * 7919 % count
        store[key] = value_of(key)
    assert store[key] == value_of(key)
    assert all(value == value_of(key) for key, value in store.items())
    assert len(store) + store.stats().dropped == count
    assert count > len(store) > LIMIT // 4 // (size + 100)


@EVERY_KIND
def test_through_edits_transactions_and_memoize(store):
    chance, cached = random.Random(1), store.memoize(expire=1000)(noise)
    for key in range(100):
        size = chance.choice([10, 3000, 30_000, 300_000])
        with store.edit(("edited", key % 50), []) as parts:
            parts[:] = [noise(key, size)]
        assert store.peek(("edited", key % 50)) == parts
        with store.transaction():
            store.get(("edited", key % 7))
            store[key] = noise(key, size)
            store[-key - 1] = key
        assert cached(key, size) == noise(key, size)
        store.touch(key - 3, 1000)
        store.pop(key - 9, None)
    assert store.stats().dropped > 50


@EVERY_KIND
def test_rows_that_were_used_lately_outlive_the_others(store):
    for key in range(4000):
        store[key] = noise(key, 1000)
        if key % 200 == 199:
            assert all(store.get(used) for used in range(0, 200, 4))
    assert not any(unused in store for unused in range(201, 1000))
    assert all(key in store for key in range(3700, 4000))


def test_use_is_remembered_across_reopenings(tmp_path):
    for session in range(7):
        with sealmem.open(tmp_path, memory="256KiB", max_disk=LIMIT, when_full="drop") as store:
            store.update(
                (key, noise(key, 1000)) for key in range(400 * session, 400 * session + 400)
            )
            assert all(store.get(key) for key in range(50))
            assert session < 6 or 399 not in store


@EVERY_KIND
def test_a_table_takes_its_room_from_the_mapping_and_loses_no_row(store):
    table = store.create_table("t", ("id", "data"), "id")
    fill(store)
    table.insert_many([(key, noise(key, 1000)) for key in range(500)])
    fill(store, 300)
    with pytest.raises(FULL):  # noqa: PT012
        for key in range(500, 600):
            table.insert((key, noise(key, 100_000)))
    assert [row.id for row in table] == list(range(key))


@EVERY_KIND
def test_a_large_transaction_gets_more_room_each_time_it_is_tried(store):
    fill(store)
    for _ in range(5):
        assert "first" not in store
        with suppress(*FULL), store.transaction():
            store["first"] = 1
            store.update({("new", key): noise(key, 1000) for key in range(500)})
            break
    assert len(list(store.scan(prefix="new"))) == 500


@pytest.mark.parametrize("store", [("temporary", "none"), ("temporary", "compress")], indirect=True)
def test_without_files_a_transaction_drops_what_it_has_not_touched(store):
    fill(store)
    with suppress(ZeroDivisionError), store.transaction():
        del store[2199]
        store[2198] = "changed"
        store.update({("new", key): noise(key, 1000) for key in range(1200)})
        raise ZeroDivisionError
    assert all(value == noise(key, 1000) for key, value in store.items())
    assert (2198 in store, 2199 in store, len(store) + store.stats().dropped) == (True, True, 2200)


@EVERY_KIND
def test_a_value_that_could_never_fit_drops_nothing(store):
    fill(store, 500)
    with pytest.raises(FULL):
        store["huge"] = noise(1, 2 * LIMIT)
    assert len(store) == 500


def test_nothing_is_dropped_for_memory_that_rows_do_not_hold():
    with sealmem.open(memory="256KiB", when_full="drop") as store:
        fill(store, 20)
        with suppress(sealmem.MemoryBudgetError):
            for number in range(100):
                table = store.create_table(f"t{number}", ("a", "b"), "a", {"by_b": "b"})
                table.insert((1, 2))
        assert (len(store), number < 99) == (20, True)


def test_an_unknown_choice():
    with pytest.raises(sealmem.InputError, match=r"when_full.*evict"):
        sealmem.open(when_full="evict")


@pytest.mark.parametrize("durable", [False, True])
def test_a_large_value_drops_only_what_the_free_room_lacks(tmp_path, durable):
    options = {"memory": "512KiB", "max_disk": "8MiB", "when_full": "drop"}
    with sealmem.open(tmp_path if durable else None, **options) as store:
        fill(store, 2000)
        store["large"] = large = noise(0, 5_600_000)
        assert (store["large"] == large, 1000 < len(store) < 2000) == (True, True)


@pytest.mark.parametrize(("memory", "count"), [("4MiB", 12_000), ("32MiB", 40_000)])
@pytest.mark.parametrize("expire", [None, 1000])
def test_a_temporary_cache_with_more_memory_than_disk(memory, count, expire):
    chance = random.Random(1)
    with sealmem.open(memory=memory, max_disk="1MiB", when_full="drop") as cache:
        for _ in range(count):
            cache.set(chance.randbytes(50), chance.randbytes(1000), expire)
        assert len(cache) + cache.stats().dropped == count > len(cache) > count // 5
