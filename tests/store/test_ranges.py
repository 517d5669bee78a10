"""Ordered keys. The state machine holds every kind of range against a model."""

import pytest

import sealmem
from sealmem.store.limits import Tuning
from tests.store.support import MODES, noise, tuned

URLS = ["https://a/", "https://a/1", "https://a/é", "https://a0", "https://b/"]


def keys(pairs):
    return [key for key, _ in pairs]


@pytest.mark.parametrize("overflow", MODES)
def test_the_mapping_in_key_order(overflow):
    tuples = [("user", 1), ("user", 1, "cart"), ("user", 2), ("users",)]
    ordered = [None, -1, 0.5, True, 2**70, *URLS, b"\xff", b"\xff\xff\0", *tuples]
    with sealmem.open(hot_rows=3, overflow=overflow) as store:
        store.update((key, repr(key)) for key in reversed(ordered))
        assert list(store.scan()) == [(key, repr(key)) for key in ordered]
        assert keys(store.scan(starts_with="https://a/")) == URLS[:3]
        assert keys(store.scan(starts_with=b"\xff", reverse=True)) == [b"\xff\xff\0", b"\xff"]
        assert keys(store.scan(prefix=("user",))) == tuples[:3]
        assert keys(store.scan(prefix=("user", 1), starts_with="c")) == [tuples[1]]
        assert keys(store.scan(start=0, stop=2**70)) == [0.5, True]
        assert keys(store.scan(prefix="user", start=("user", 2))) == [("user", 2)]
        assert keys(store.scan(reverse=True, limit=1)) == [("users",)]


def test_a_table_in_key_order():
    with sealmem.open(hot_rows=2) as store:
        table = store.create_table("t", ("url", "site"), ("site", "url"), {"by_url": "url"})
        rows = [(url, site) for site in (1, 2) for url in URLS]
        table.insert_many(reversed(rows))
        assert (list(table), list(reversed(table))) == (rows, rows[::-1])
        assert list(table.scan(prefix=2, starts_with="https://a/")) == rows[5:8]
        assert list(table.scan(start=(1, "https://b"), stop=(2, "https://a/1"))) == rows[4:6]
        assert list(table.scan("by_url", starts_with="https://b")) == [rows[4], rows[9]]


def test_only_a_bounded_scan_is_an_access():
    with sealmem.open() as store:
        table = store.create_table("t", "id", "id")
        table.insert_many((number,) for number in range(10))
        store.update(dict.fromkeys(range(10)))
        for rows in (store, table):
            before = store.stats().hits
            list(rows.scan()), list(rows.scan(reverse=True, limit=4))
            assert store.stats().hits == before
            list(rows.scan(start=7))
            assert store.stats().hits == before + 3


def test_iterating_reads_a_block_at_most_once(tmp_path):
    with sealmem.open(tmp_path, memory="1MiB") as store, store.transaction():
        store.update((number * 7919 % 50_000, noise(number, 50)) for number in range(50_000))
    for reverse in (False, True):
        with sealmem.open(tmp_path, memory="1MiB") as store:
            assert keys(store.scan(reverse=reverse)) == sorted(range(50_000), reverse=reverse)
            assert 0 < store.stats().disk_reads < store.stats().disk_bytes / 4096 / 2


@pytest.mark.parametrize("overflow", ["compress", "none"])
def test_scans_in_turns_each_keep_their_window(overflow):
    with tuned(Tuning(births_window=20_000)), sealmem.open(overflow=overflow, hot_rows=50) as store:
        sizes = {"a": 3000, "b": 3000, "small": 10}
        tables = [store.create_table(name, ("id", "value"), "id") for name in sizes]
        for table, size in zip(tables, sizes.values(), strict=True):
            table.insert_many((number * 7 % size, 0) for number in range(size))
        first, second, small = tables
        scans = first.scan(start=0), first.scan(reverse=True), second.scan(start=0)
        seen = []
        for rows in zip(*scans, strict=True):
            seen.append(tuple(row.id for row in rows))
            if len(seen) == 10:
                second.delete(2000)
                second.insert((2000.5, 0))
                assert [row.id for row in small] == list(range(10))
        assert seen == [(n, 2999 - n, 2000.5 if n == 2000 else n) for n in range(3000)]


@pytest.mark.parametrize(("reverse", "key_size"), [(False, 40), (True, 40), (False, 200)])
def test_a_queue_does_not_pass_over_its_dead_rows_again(tmp_path, reverse, key_size):
    with sealmem.open(tmp_path, memory="256KiB") as store:
        store["ballast"] = noise(0, 4_000_000)  # so that the dead rows are not worth a merge
        with store.transaction():
            store.update((("queue", noise(number, key_size)), number) for number in range(6000))
        before, taken = store.stats().disk_reads, []
        with store.transaction():
            while first := list(store.scan(prefix="queue", reverse=reverse, limit=1)):
                taken.append(store.pop(first[0][0]))
        assert sorted(taken) == list(range(6000))
        assert store.stats().disk_reads - before < 5 * 6000


def test_a_large_value_is_read_only_when_it_is_wanted(tmp_path):
    with sealmem.open(tmp_path) as store:
        store[1.0] = noise(1, 10_000_000)
    [values] = tmp_path.glob("*.values")
    with sealmem.open(tmp_path) as store:
        values.write_bytes(bytes(10_000_000))
        store.compact()
        assert (1 in store, repr(list(store)), store.tier(1)) == (True, "[1.0]", "cold")
        with pytest.raises(sealmem.CorruptionError, match=f"{values.name} is damaged at offset 0"):
            store[1]
        store[1] = "replaced"
        assert repr(dict(store)) == "{1.0: 'replaced'}"


@pytest.mark.parametrize("durable", [False, True])
def test_the_space_of_large_values_is_reclaimed(tmp_path, durable):
    with sealmem.open(tmp_path if durable else None, memory="256KiB") as store:
        for turn in range(2000):
            store[turn if turn % 10 == 0 else -1 - turn % 30] = noise(turn, 20_000)
            assert store.stats().disk_bytes < 2.2 * 20_000 * len(store) + (1 << 20)
        store.compact()
        assert store.stats().disk_bytes < 1.05 * 20_000 * len(store)
        assert all(store[turn] == noise(turn, 20_000) for turn in range(0, 2000, 10))


def test_rows_that_come_in_key_order_are_not_rewritten_again_and_again():
    with sealmem.open(memory="4MiB", overflow="disk", policy="lru") as store:
        store.update((number, noise(number, 1000)) for number in range(15_000))
        volume = store._engine.volume
        assert volume.stored_bytes < 1.5 * volume.size


def test_scans_do_not_read_again_where_a_run_was_found_to_have_nothing(tmp_path):
    with sealmem.open(tmp_path) as store:
        store.update((number, noise(number, 200)) for number in range(20_000))
        store.compact()
        for number in [*range(-1000, 0), 9000, *range(20_000, 21_000)]:
            store[number] = noise(number, 200)
    with sealmem.open(tmp_path, hot_rows=1) as store:
        assert len(store._engine.tiers.cold.runs) == 2
        store._engine.tiers.cold.cache.resize(0)
        assert keys(store.scan(start=100, stop=101)) == [100]
        before = store.stats().disk_reads
        assert keys(store.scan(start=200, stop=201)) == [200]
        assert store.stats().disk_reads == before + 1
        for start in (-3, -1, 0, 8999, 9000, 9001, 19_999, 5000):
            for reverse in (False, True):
                found = keys(store.scan(start=start, stop=start + 2, reverse=reverse))
                assert sorted(found) == [start, start + 1]
