"""The store's own count of its memory. benchmarks/store_memory.py measures the process."""

import random
import re
import shutil
from contextlib import suppress

import pytest

import sealmem
from sealmem.policies.registry import list_policies
from tests.store.support import noise

MIB = 1 << 20


def repetitive(number):
    return f"row {number} " + "lorem ipsum " * 20


def assert_within_budget(store):
    stats = store.stats()
    assert stats.memory_bytes <= stats.memory_budget


def needed(error):
    return re.search(r"at least (.+?), and", str(error.value))[1]


@pytest.mark.parametrize("policy", [info.name for info in list_policies() if info.online])
def test_rows_that_grow_and_shrink_hold_the_budget_under_every_policy(policy):
    chance, model = random.Random(1), {}
    with sealmem.open(memory="512KiB", policy=policy) as store:
        for step in range(12_000):
            key = int(3000 * chance.random() ** 3)
            if step % 3:
                size = chance.randrange((20, 3000, 100)[step // 4000])
                store[key] = model[key] = noise(step, size) if step % 2000 < 1000 else bytes(size)
            else:
                assert store.get(key) == model.get(key)
            if step % 50 == 0:
                assert_within_budget(store)
        store.check()
        stats = store.stats()
        assert stats.evictions > 0
        assert stats.hot_rows > 100


def test_nothing_is_evicted_while_everything_fits():
    with sealmem.open(memory="4MiB") as store:
        store.update((number, noise(number, 200)) for number in range(12_000))
        assert (store.stats().evictions, store.stats().disk_bytes) == (0, 0)


def test_a_cold_row_costs_no_memory():
    with sealmem.open(memory="256KiB", overflow="disk") as store:
        hot = []  # it swings as runs come and go, and their filters with them
        for number in range(400_000):
            store[f"a long key, so that it would show {number * 7919 % 400_000}"] = number
            if number % 1000 == 0:
                assert_within_budget(store)
                hot.append(store.stats().hot_rows)
        assert (len(store), store["a long key, so that it would show 7919"]) == (400_000, 1)
        assert max(hot[-20:]) > 300
        assert sum(hot[300:]) > 0.85 * sum(hot[100:200])


def test_an_index_spills_like_the_rows():
    with sealmem.open(memory="256KiB") as store:
        table = store.create_table("t", ("id", "name"), "id", {"by_name": "name"})
        table.insert_many((number, f"{number * 7919 % 60_000:040}") for number in range(60_000))
        assert [int(row.name) for row in table.scan("by_name", start=f"{59_000:040}")] == list(
            range(59_000, 60_000)
        )
        assert_within_budget(store)
        store.check()


def test_repetitive_rows_of_twice_the_budget():
    count = 2 * 4 * MIB // len(repetitive(1000))
    for overflow in ("compress", "disk"):
        with sealmem.open(memory="4MiB", overflow=overflow) as store:
            store.update((number, repetitive(number)) for number in range(count))
            assert all(store[number] == repetitive(number) for number in range(0, count, 3))
            assert_within_budget(store)
            stats = store.stats()
            if overflow == "compress":
                assert (stats.disk_bytes, stats.cold_rows) == (0, 0)
            else:
                assert 0 < stats.disk_bytes < 4 * MIB
                assert stats.warm_rows == 0


def test_the_warm_tier_holds_rows_only_while_that_pays():
    for make, pays in ((repetitive, True), (lambda number: noise(number, 250), False)):
        with sealmem.open(memory="1MiB") as store:
            store.update((number, make(number)) for number in range(20_000))
            stats = store.stats()
            assert stats.cold_rows > 0
            assert stats.warm_rows > stats.hot_rows if pays else stats.warm_rows < 20


def test_evicting_an_unchanged_row_writes_nothing():
    with sealmem.open(hot_rows=10, overflow="disk") as store:
        store.update((number, noise(number, 100)) for number in range(1000))
        sizes = set()
        for _ in range(3):
            assert all(store[number] for number in range(1000))
            sizes.add(store.stats().disk_bytes)
        assert len(sizes) == 1


@pytest.mark.parametrize("overflow", ["compress", "none"])
def test_a_full_store_says_what_it_needs_and_stays_readable(overflow):
    size = 200
    with sealmem.open(memory="512KiB", overflow=overflow) as store:
        with pytest.raises(sealmem.MemoryBudgetError, match="it is 512 KiB") as full:
            store.update((f"{number:0100}", noise(number, size)) for number in range(10**6))
        count = len(store)
        assert count > 1000
        assert all(store[f"{number:0100}"] == noise(number, size) for number in range(count))
        assert list(store) == [f"{number:0100}" for number in range(count)]
        assert_within_budget(store)
        store.check()
        store.resize(needed(full))
        store[f"{count:0100}"] = noise(count, size)
        store.resize("1MiB")
        for number in range(count // 2):
            del store[f"{number:0100}"]
        store.resize("512KiB")
        store["one more"] = noise(0, size)


@pytest.mark.parametrize("durable", [False, True])
def test_large_values(tmp_path, durable):
    with sealmem.open(tmp_path if durable else None, memory="16MiB") as store:
        store.update((number, noise(number, 200)) for number in range(5000))
        store["large"], store[0] = noise(1, 3 * MIB), noise(2, 20 * MIB)
        assert (store["large"], store[0]) == (noise(1, 3 * MIB), noise(2, 20 * MIB))
        assert (store.tier(0), store.stats().hot_rows) == ("cold", 5000)
        assert_within_budget(store)
        store.check()


@pytest.mark.parametrize("durable", [False, True])
def test_a_transaction_of_several_times_the_budget(tmp_path, durable):
    def write_all(store, version):
        with store.transaction():
            store.update((number, noise(number + version, 500)) for number in range(10_000))
            assert_within_budget(store)
            if version:
                raise InterruptedError

    with sealmem.open(tmp_path if durable else None, memory="1MiB") as store:
        write_all(store, 0)
        with pytest.raises(InterruptedError):
            write_all(store, 1)
        assert all(store[number] == noise(number, 500) for number in range(10_000))
        assert_within_budget(store)
        store.check()


@pytest.mark.parametrize("durable", [False, True])
def test_a_transaction_keeps_nothing_for_each_change(tmp_path, durable):
    with sealmem.open(tmp_path if durable else None, memory="256KiB") as store:
        store["kept"] = 0
        with suppress(InterruptedError), store.transaction():
            store.update(("kept", number) for number in range(10**6))
            assert_within_budget(store)
            raise InterruptedError
        assert dict(store) == {"kept": 0}
        store.check()


def test_an_undo_list_that_can_neither_fit_nor_spill_rolls_back():
    with sealmem.open(memory="256KiB", overflow="none") as store:
        store["kept"] = 0
        with pytest.raises(sealmem.MemoryBudgetError, match="undo list"), store.transaction():
            store.update(("kept", number) for number in range(10**6))
        assert dict(store) == {"kept": 0}
        store.check()


@pytest.mark.parametrize("way", ["clear", "drain", "resize"])
def test_memory_goes_back(way):
    with sealmem.open(memory="16MiB") as store:
        store.update((number, number) for number in range(40_000))
        store.update((number, noise(number, 200)) for number in range(40_000))
        assert store.stats().memory_bytes > 10 * MIB
        if way == "clear":
            store.clear()
        elif way == "drain":
            assert len({store.popitem()[0] for _ in range(40_000)}) == 40_000
        else:
            store.resize("1500KiB")
            assert store.stats().hot_rows > 1000
        assert store.stats().memory_bytes <= 1500 << 10
        store.check()


def test_a_resize_to_the_smallest_budget_spills_the_rest():
    with sealmem.open(memory="8MiB") as store:
        store.update((number, number) for number in range(40_000))
        store.resize("256KiB")
        assert_within_budget(store)
        assert list(store.values()) == list(range(40_000))


def test_a_resize_that_cannot_hold_the_rows_leaves_the_budget():
    with sealmem.open(memory="8MiB", overflow="none") as store:
        store.update((number, number) for number in range(40_000))
        with pytest.raises(sealmem.MemoryBudgetError) as refused:
            store.resize("256KiB")
        assert (store.stats().memory_budget, store.stats().evictions) == (8 * MIB, 0)
        store.resize(needed(refused))
        assert_within_budget(store)


@pytest.mark.parametrize("readonly", [True, False])
@pytest.mark.parametrize("killed", [True, False])
def test_any_budget_reopens_a_store(tmp_path, killed, readonly):
    with sealmem.open(tmp_path / "closed") as store:
        table = store.create_table("t", ("id", "name"), "id", {"by_name": "name"})
        table.insert_many((number, noise(number, 200)) for number in range(60_000))
        for number in range(0, 60_000, 7):
            table.update(number * 7919 % 60_000, name=noise(-number, 200))
        shutil.copytree(tmp_path / "closed", tmp_path / "killed")
    path = tmp_path / ("killed" if killed else "closed")
    with sealmem.open(path, memory="256KiB", readonly=readonly) as store:
        assert_within_budget(store)
        assert store.table("t")[7 * 7919].name == noise(-7, 200)
        store.check()


@pytest.mark.parametrize("overflow", ["compress", "none"])
def test_a_rollback_does_not_load_what_was_on_disk(tmp_path, overflow):
    with sealmem.open(tmp_path) as store, store.transaction():
        store.update((number, noise(number, 5000)) for number in range(1000))
    with sealmem.open(tmp_path, memory="1MiB", overflow=overflow) as store:
        with suppress(InterruptedError), store.transaction():
            for number in range(0, 1000, 2):
                store[number] = 0
                del store[number + 1]
            raise InterruptedError
        assert_within_budget(store)
        assert dict(store.items()) == {number: noise(number, 5000) for number in range(1000)}
