"""A store that has reached max_disk refuses writes, and can always be emptied."""

import random
import re
from contextlib import suppress
from itertools import count as count_up

import pytest

import sealmem
from tests.store.faulty_files import without_syncs
from tests.store.support import folder_bytes, noise


def fill(store, key_of, size):
    with pytest.raises(sealmem.StorageError, match="max_disk"):
        store.update((key_of(number), noise(number, size)) for number in count_up())


@pytest.mark.parametrize("durable", [False, True])
def test_max_disk(tmp_path, durable):
    with sealmem.open(tmp_path if durable else None, memory="256KiB", max_disk="2MiB") as store:
        with pytest.raises(sealmem.StorageError, match=r"max_disk \(2 MiB"):
            store.update((number, noise(number, 1000)) for number in range(5000))
        count = len(store)
        assert count > 1700
        for number in range(count // 4):
            del store[number]
        for turn in range(5):
            for number in range(count // 4, count):
                store[number] = noise(number + turn, 1000)
                assert store.stats().disk_bytes <= 2 << 20
        store.check()
    assert folder_bytes(tmp_path) <= 2 << 20


def test_max_disk_keeps_room_to_move_the_largest_row(tmp_path):
    with sealmem.open(tmp_path, max_disk="8MiB") as store:
        store["large"] = noise(0, 1_200_000)
    with sealmem.open(tmp_path, max_disk="8MiB") as store:
        for _ in range(2):
            with pytest.raises(sealmem.StorageError, match="max_disk"):
                store.update((number, noise(number, 20_000)) for number in range(1000))
            assert len(store) > 200
            for number in range(len(store) - 1):
                del store[number]


def test_a_transaction_does_not_write_out_more_than_a_temporary_store_may_hold():
    with sealmem.open(memory="16MiB", max_disk="8MiB", overflow="disk") as store:
        store.update((number, noise(number, 1000)) for number in range(16_000))
        assert store.stats().disk_bytes > 0
        with store.transaction():
            store.update((number, noise(~number, 1000)) for number in range(15_000, 16_000))
        for number in range(0, 16_000, 20):
            del store[number]
        assert store[15_999] == noise(~15_999, 1000)


@pytest.mark.parametrize("durable", [False, True])
def test_a_full_store_deletes_in_transactions(tmp_path, durable):
    path = tmp_path if durable else None
    with without_syncs(), sealmem.open(path, memory="1MiB", max_disk="2MiB") as store:
        fill(store, int, 200)
        rows = len(store)
        for first in range(0, 2000, 500):
            with store.transaction():
                for number in range(first, first + 500):
                    del store[number]
        with suppress(sealmem.StorageError), store.transaction():
            for number in range(2000, rows):
                del store[number]
        for key in list(store):
            del store[key]
        assert len(store) == 0


def test_large_values_leave_room_for_deletes():
    with sealmem.open(memory="1MiB", max_disk="4MiB") as store:
        store.update((f"small{number}", noise(number, 100)) for number in range(10_000))
        fill(store, int, 17_000)
        for number in range(10_000):
            del store[f"small{number}"]
        store.check()


def test_long_keys_leave_room_for_a_checkpoint(tmp_path):
    with without_syncs(), sealmem.open(tmp_path, memory="4MiB", max_disk="2MiB") as store:
        fill(store, lambda number: noise(number, 150).hex(), 10)
        assert len(store) > 2000
        for key in list(store)[::4]:
            del store[key]
        store.compact()


@pytest.mark.parametrize("durable", [False, True])
@pytest.mark.parametrize("rolls_back", [False, True])
def test_large_values_that_go_all_at_once_free_their_files(tmp_path, durable, rolls_back):
    with sealmem.open(tmp_path if durable else None, memory="2MiB", max_disk="8MiB") as store:
        rows = {number: noise(number, 40_000) for number in range(150)}
        for _ in range(3):
            with suppress(KeyError), store.transaction():
                store.update(rows)
                if rolls_back:
                    raise KeyError
            store.clear()
        store.compact()
        assert store.stats().disk_bytes < 10_000


def fill_at_random(store, key_size, size):
    chance, keys = random.Random(1), []
    with suppress(sealmem.StorageError):
        while True:
            store[key := chance.randbytes(key_size)] = chance.randbytes(size)
            keys.append(key)
    return keys


@pytest.mark.usefixtures("quick_disk")
@pytest.mark.parametrize("durable", [False, True])
@pytest.mark.parametrize(
    ("memory", "key_size", "size"), [("4MiB", 16, 100), ("256KiB", 30, 10), ("1MiB", 1100, 1)]
)
def test_the_smallest_full_store_can_be_emptied(tmp_path, durable, memory, key_size, size):
    with sealmem.open(tmp_path if durable else None, memory=memory, max_disk="1MiB") as store:
        keys = fill_at_random(store, key_size, size)
        for key in keys[: len(keys) // 4]:
            del store[key]
        store.compact()
        store["again"] = 1
        for key in keys[len(keys) // 4 :]:
            del store[key]
        assert len(fill_at_random(store, key_size, size)) > 0.8 * len(keys)


@pytest.mark.usefixtures("quick_disk")
@pytest.mark.parametrize("durable", [False, True])
@pytest.mark.parametrize("memory", ["256KiB", "4MiB"])
def test_a_transaction_of_deletes_is_told_how_many_fit(tmp_path, durable, memory):
    def delete_together(keys):
        with store.transaction():
            for key in keys:
                del store[key]

    with sealmem.open(tmp_path if durable else None, memory=memory, max_disk="1MiB") as store:
        keys = fill_at_random(store, 16, 100)
        with pytest.raises(sealmem.StorageError, match="changes fit") as refusal:
            delete_together(keys)
        assert len(store) == len(keys)
        count = int(re.search(r"about ([\d,]+)", str(refusal.value))[1].replace(",", ""))
        assert count > 50
        for first in range(0, len(keys), count):
            delete_together(keys[first : first + count])
        assert len(store) == 0


def test_rows_that_shrank_in_memory_free_a_temporary_stores_disk():
    with sealmem.open(memory="1MiB", max_disk="1MiB") as store:
        keys = fill_at_random(store, 8, 3000)
        for key in keys[-20:]:
            del store[key]
        store.update(dict.fromkeys(keys[:-20]))
        assert len(fill_at_random(store, 9, 3000)) > 0.7 * len(keys)


@pytest.mark.usefixtures("quick_disk")
@pytest.mark.parametrize("durable", [False, True])
@pytest.mark.parametrize("repeats", [10_000, 100_000])
def test_large_values_that_compress_well_share_their_files(tmp_path, durable, repeats):
    with sealmem.open(tmp_path if durable else None, memory="256KiB", max_disk="16MiB") as store:
        for key in range(60):
            store[key] = f"<tr><td>{key}</td></tr>" * repeats
        store.compact()
        assert store[59] == "<tr><td>59</td></tr>" * repeats
        assert len(list(tmp_path.glob("*.values"))) < 10


@pytest.mark.usefixtures("quick_disk")
@pytest.mark.parametrize("when_full", ["raise", "drop"])
@pytest.mark.parametrize(("rows", "max_disk"), [(600, "2MiB"), (3200, "5MiB"), (20_000, "26MiB")])
def test_a_store_that_was_made_without_a_limit(tmp_path, when_full, rows, max_disk):
    with sealmem.open(tmp_path, memory="4MiB") as store:
        store.update((number, noise(number, 1000)) for number in range(rows))
        store.compact()
    with sealmem.open(tmp_path, max_disk=max_disk, when_full=when_full) as store:
        store.update((~number, noise(number, 1000)) for number in range(100))
        assert len(store) == rows + 100


def test_an_index_that_outgrows_a_temporary_stores_disk_stays_in_memory():
    with sealmem.open(memory="8MiB", max_disk="1MiB") as store:
        table = store.create_table("t", ("id", "name"), "id", {"by_name": "name"})
        for first in (0, 10**6):
            with pytest.raises(sealmem.StorageError, match="max_disk"):  # noqa: PT012
                for number in count_up(first):
                    table.insert((number, noise(number, 40).hex()))
            assert number - first > 5000
            for key in range(first, number, 2):
                table.delete(key)
            store.compact()
            assert store.stats().memory_bytes <= 8 << 20
