"""Places where two features meet, each at the sizes at which it is hard to get right."""

import gc
import os
from contextlib import suppress

import pytest

import sealmem
from sealmem.store import rows
from tests.store.model.promises import changing_no_file
from tests.store.support import folder_bytes, noise

pytestmark = pytest.mark.usefixtures("quick_disk")


@pytest.mark.parametrize("options", [{"readonly": True}, {"shared": True}])
@pytest.mark.parametrize("overwrites", range(10, 25, 2))
def test_reading_a_store_without_runs_changes_no_file(tmp_path, options, overwrites):
    model = {}
    with sealmem.open(tmp_path, shared=True) as writer, sealmem.open(tmp_path, **options) as reader:
        for turn in range(10 + overwrites):
            writer[turn % 10] = model[turn % 10] = noise(turn, 20_000)
        with writer.transaction():
            writer["new"] = noise(-1, 300_000)
            with changing_no_file(tmp_path):
                assert {key: reader[key] for key in model} == dict(reader.scan(start=0)) == model
    with sealmem.open(tmp_path) as store:
        assert dict(store) == model | {"new": noise(-1, 300_000)}


def test_a_handle_has_no_way_to_write_without_the_lock(tmp_path):
    with sealmem.open(tmp_path, shared=True) as store:
        store[1] = 2
        folder = store._engine.folder
        for change in (lambda: folder.create("run", 0), lambda: folder.journal.write(b"x")):
            with changing_no_file(tmp_path), pytest.raises(sealmem.StateError, match="write lock"):
                change()
    with sealmem.open(tmp_path, readonly=True) as reader:
        assert not {"create", "remove", "stage_small"} & set(dir(reader._engine.folder))


@pytest.mark.parametrize("place", ["temporary", "path", "shared"])
@pytest.mark.parametrize("call", ["touch", "get", "set", "update"])
def test_making_room_does_not_lose_the_row_in_hand(tmp_path, place, call):
    path = None if place == "temporary" else tmp_path
    options = {"memory": "256KiB", "max_disk": "16MiB", "shared": place == "shared"}
    with sealmem.open(path, when_full="drop" if call == "get" else "raise", **options) as store:
        table = store.create_table("t", ("id", "rank", "data"), "id", {"by_rank": "rank"})
        size = 60_000 if call == "get" else 20_000
        with suppress(sealmem.StorageError):
            for key in range(238 if call == "get" else 1000):
                if call == "update":
                    table.insert((key, 0, noise(key, size)))
                else:
                    store[key] = noise(key, size)
        for key in range(1, 200, 2):
            value = noise(key, size)
            if call == "update":
                table.delete(key - 1)
                table.update(key, rank=key)
                assert table.peek(key) == (key, key, value)
            else:
                store.pop(key - 1, None)
                getattr(store, call)(key, {"touch": 3600, "get": None, "set": value}[call])
                assert store.peek(key) == value or (store.stats().dropped and key not in store)
        store["later"] = 1
        store.check()
    if path:
        with sealmem.open(path) as store:
            assert store["later"] == 1


@pytest.mark.parametrize("change", ["grow", "shrink", "drop a table", "spill"])
def test_a_scan_goes_on_after_the_buffer_has_moved(change):
    with sealmem.open(memory="1MiB") as store:
        table = store.create_table("t", ("id", "v"), "id", {"by_v": "v"})
        store.create_table("other", "id", "id")
        if change != "spill":
            store.update((key, noise(key, 1000)) for key in range(3000))
        table.insert_many([(key, key) for key in range(100)])
        scan = table.scan("by_v")
        seen = [next(scan).id for _ in range(5)]
        if change == "drop a table":
            store.drop_table("other")
        else:
            store.update((key, noise(key, 1000)) for key in range(900 * (change == "spill")))
            store.resize("64MiB" if change == "grow" else "256KiB")
        assert seen + [row.id for row in scan] == list(range(100))


@pytest.mark.parametrize("name", ["draft", "users"])
def test_a_table_that_was_rolled_back_reaches_no_other(tmp_path, name):
    with sealmem.open(tmp_path, shared=True) as one, sealmem.open(tmp_path, shared=True) as other:
        with suppress(KeyError), one.transaction():
            draft = one.create_table(name, ("id", "name"), "id")
            raise KeyError
        users = other.create_table("users", ("id", "name"), "id", {"by_name": "name"})
        for call in (
            lambda: draft.add_column("stray"),
            lambda: draft.add_index("stray", "name"),
            lambda: draft.drop_index("by_name"),
            lambda: draft.insert((1, "Ana")),
        ):
            with pytest.raises(sealmem.StateError, match="was dropped"):
                call()
        assert (users.columns, list(users.indexes), len(users)) == (("id", "name"), ["by_name"], 0)


@pytest.mark.parametrize("max_disk", [None, "1MiB"])
def test_shared_writers_keep_no_values_that_were_rolled_back(tmp_path, max_disk):
    options = {"memory": "1MiB", "shared": True, "max_disk": max_disk}
    with sealmem.open(tmp_path, **options) as one, sealmem.open(tmp_path, **options) as other:
        descriptors = len(os.listdir("/proc/self/fd"))
        for key in range(300):
            with suppress(KeyError), (one, other)[key % 2].transaction():
                (one, other)[key % 2][key] = noise(key, 20_000)
                raise KeyError
            assert folder_bytes(tmp_path) < 1 << 20
        assert len(os.listdir("/proc/self/fd")) < descriptors + 8


def test_clearing_a_shared_store_frees_its_large_values(tmp_path):
    with sealmem.open(tmp_path, shared=True) as store:
        store.update((key, noise(key, 300_000)) for key in range(15))
        store.clear()
        assert folder_bytes(tmp_path) < 1 << 20


def test_values_that_a_transaction_wrote_and_deleted_are_freed():
    with sealmem.open(memory="256KiB") as store:
        with store.transaction():
            for key in range(10):
                store[key] = noise(key, 300_000)
                del store[key]
        assert store.stats().disk_bytes < 1 << 20


@pytest.mark.parametrize("way", ["drop", "roll back", "add a column"])
def test_a_table_that_goes_gives_its_memory_back(way):
    with sealmem.open(memory="1MiB") as store:
        empty = store.stats().memory_bytes
        for day in range(300):
            with suppress(KeyError), store.transaction():
                table = store.create_table("scratch", ("id", f"day_{day}"), "id")
                table.insert((1, 1))
                if way == "add a column":
                    table.add_column("more")
                if way == "roll back":
                    raise KeyError
                store.drop_table("scratch")
        assert store.stats().memory_bytes < empty + 8000
    gc.collect()
    assert sum(columns[-1].startswith("day_") for columns in rows._in_use) < 40


def test_check_passes_after_a_savepoint_with_a_new_index_was_rolled_back():
    with sealmem.open() as store, store.transaction():
        with suppress(KeyError), store.transaction():
            table = store.create_table("t", ("id", "n"), "id")
            table.insert((1, 1))
            table.add_index("by_n", "n")
            raise KeyError
        store.check()


def test_a_backup_drops_nothing_from_a_full_cache(tmp_path):
    with sealmem.open(memory="256KiB", max_disk="1MiB", when_full="drop") as cache:
        for key in range(1500):
            cache[key] = noise(key, 1000)
            if key > 1300 and key % 20 == 0:
                count = len(cache)
                cache.backup(tmp_path / str(key))
                assert len(cache) == count


@pytest.mark.parametrize("durable", [False, True])
def test_many_long_keys_need_a_budget_to_match(tmp_path, durable):
    keys = [noise(number, 30_000).hex() for number in range(150)]
    with sealmem.open(tmp_path if durable else None, memory="4MiB") as store:
        with pytest.raises(sealmem.MemoryBudgetError, match=r"keys of 58.6 KiB need .* at least"):
            store.update(dict.fromkeys(keys))
        assert len(store) > 8
        store[keys[0]] = store["short"] = 1
        store.resize("64MiB" if durable else "8MiB")
        store.update(dict.fromkeys(keys))
