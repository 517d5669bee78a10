import copy
import pickle
from collections.abc import MutableMapping

import pytest

import sealmem
from tests.store.support import MODES, noise


@pytest.fixture
def store():
    with sealmem.open(hot_rows=20, overflow="disk", policy="lru") as store:
        store.update((number, str(number)) for number in range(1000))
        yield store


def test_it_is_a_mutable_mapping():
    with sealmem.open() as store:
        assert isinstance(store, MutableMapping)
        assert not store
        store.update({"a": 1}, b=2)
        assert store == {"a": 1, "b": 2}
        assert (store.setdefault("a", 9), store.setdefault("c", 3)) == (1, 3)
        assert (store.pop("c"), store.pop("c", None), store.get("c", 4)) == (3, None, 4)
        assert (store.keys() & {"a", "z"}, 2 in store.values(), ("a", 1) in store.items()) == (
            {"a"},
            True,
            True,
        )
        del store["a"]
        assert store.popitem() == ("b", 2)
        for call in (store.__getitem__, store.__delitem__, store.pop, store.tier):
            with pytest.raises(KeyError) as missing:
                call((1, 2))
            assert missing.value.args == ((1, 2),)
        with pytest.raises(KeyError):
            store.popitem()


def test_edit_stores_only_if_the_block_finishes():
    with sealmem.open() as store:
        default = []
        with store.edit("list", default) as value:
            value.append(1)
        with pytest.raises(ZeroDivisionError), store.edit("list") as value:
            value.append(value.append(2) or 1 / 0)
        with pytest.raises(TypeError), store.edit("list") as value:
            value.append(object())
        with pytest.raises(KeyError), store.edit("absent"):
            pass
        with store.edit("count", 0) as count:
            store["count"] = count + 1
        assert (dict(store), default) == ({"list": [1], "count": 1}, [])


def test_what_counts_as_an_access():
    with sealmem.open(hot_rows=2, policy="2qcold", overflow="compress") as store:
        store.update(a=1, b=2, c=3)
        assert [store.tier(key) for key in "abc"] == ["warm", "hot", "hot"]
        assert ("a" in store, store.get("absent"), len(list(store.items()))) == (True, None, 3)
        assert (store["c"], store["a"]) == (3, 1)
        stats = store.stats()
        assert (stats.hits, stats.misses, stats.warm_hits, stats.ghost_hits) == (1, 4, 1, 1)
        assert (stats.evictions, stats.hot_rows, stats.warm_rows, stats.cold_rows) == (2, 2, 1, 0)


def test_identify_only_gives_the_policys_class_and_moves_nothing():
    with sealmem.open(hot_rows=4, policy="2qcold", overflow="none") as store:
        store.update((number, noise(number, 5000)) for number in range(9))
        assert [store.tier(key) for key in range(9)] == ["cold"] * 3 + ["warm"] * 2 + ["hot"] * 4
        assert sorted(store.cold_keys()) == [0, 1, 2]
        stats = store.stats()
        assert (stats.hot_rows, stats.warm_rows, stats.cold_rows, stats.disk_bytes) == (4, 2, 3, 0)


def test_iterating_leaves_the_hot_set(store):
    before = store.stats()
    assert dict(store.items()) == {number: str(number) for number in range(1000)}
    assert sorted(store.cold_keys()) == list(range(980))
    next(iter(store.values()))
    after = store.stats()
    assert (after.hits, after.misses, after.evictions) == (
        before.hits,
        before.misses,
        before.evictions,
    )


def test_overwriting_reading_and_compacting_while_iterating_skips_and_doubles_nothing(store):
    seen = []
    for key in store:
        seen.append(key)
        store[key] = store[(key * 7) % 1000] + "!"
        if len(seen) % 300 == 0:
            store.compact()
    assert sorted(seen) == list(range(1000))


def test_deleting_while_iterating(store):
    seen = set()
    for key in store:
        seen.add(key // 2)
        del store[key], store[key ^ 1]
    assert (len(seen), len(store)) == (500, 0)


@pytest.mark.parametrize("change", [lambda store: store.update(new=1), sealmem.Store.clear])
def test_adding_or_clearing_while_iterating_is_an_error(store, change):
    keys = iter(store)
    next(keys)
    change(store)
    with pytest.raises(RuntimeError, match="during iteration"):
        next(keys)


@pytest.mark.parametrize(
    "make_key",
    [lambda n: n << 32, lambda n: n << 70, lambda n: "prefix/" * 30 + str(n), lambda n: (n, n)],
)
def test_keys_in_a_pattern_spread_like_random_ones(make_key):
    with sealmem.open() as store:
        store.update((make_key(number), 0) for number in range(0, 64_000, 2))
        assert all(380 < size < 620 for size in store._engine.spaces.mapping.index.shard_sizes())
        store.resize("1MiB")
        store.compact()
        before = store.stats().disk_reads
        assert not any(make_key(number) in store for number in range(1, 20_000, 2))
        assert store.stats().disk_reads - before < 300  # the filters let about one in 100 through


@pytest.mark.parametrize("overflow", MODES)
def test_a_closed_store_says_so(overflow):
    store = sealmem.open(overflow=overflow)
    table = store.create_table("t", "id", "id", {"by_id": "id"})
    table.insert((1,))
    store[1] = 1
    keys, rows = iter(store), table.scan("by_id")
    store.close()
    store.close()
    calls = [store.stats, store.check, store.flush, store.compact, store.clear, store.tables]
    calls += [table.stats, table.scan, table.cold_keys, store.popitem, store.cold_keys]
    calls += [lambda: store[1], lambda: table[1], lambda: len(table), lambda: store.resize("1MiB")]
    for call in [*calls, lambda: next(keys), lambda: next(rows)]:
        with pytest.raises(sealmem.Error, match="closed"):
            call()


def test_a_store_refuses_to_be_copied(store):
    for call in (pickle.dumps, copy.copy):
        with pytest.raises(TypeError, match="pass its path"):
            call(store)


@pytest.mark.parametrize("memory", [2**26, "64 mb", "64MiB", " 0.5 GiB ", 6.4e7])
def test_sizes_that_are_understood(memory):
    with sealmem.open(memory=memory) as store:
        assert store.stats().memory_budget in (64_000_000, 2**26, 2**29)


@pytest.mark.parametrize("memory", [64, 0, -1, "lots", True, None, "64 parsecs", "-1MB", 1.5])
def test_sizes_that_are_refused(memory):
    with pytest.raises(ValueError, match=r"'64MB' or '64MiB'.*at least 256 KiB"):
        sealmem.open(memory=memory)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": "arcld"}, "did you mean 'arcold'.*lru"),
        ({"policy": "2qcold:size=1"}, "kin, kout"),
        ({"policy": "belady"}, "whole log in advance"),
        ({"overflow": "swap"}, "tiered, disk, compress, none"),
        ({"durability": "full"}, "process, power"),
        ({"hot_rows": 0}, "from 1"),
        ({"hot_rows": 2.5}, "from 1"),
        ({"max_disk": 10}, "at least 1 MiB"),
        ({"spill_dir": "elsewhere"}, "without a path"),
    ],
)
def test_a_wrong_option_lists_what_is_accepted_and_makes_no_files(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        sealmem.open(tmp_path / "store", **options)
    assert not list(tmp_path.iterdir())
