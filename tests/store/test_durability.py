"""Reopening, locks, the size of the files, and other people's folders."""

import gc
import os
import shutil
import struct
import threading
import zoneinfo
from datetime import datetime
from http import HTTPStatus
from pathlib import Path

import pytest
import xxhash

import sealmem
from tests.store import format_fixture
from tests.store.faulty_files import without_syncs
from tests.store.support import contents, folder_bytes, folder_image, noise, run_python

MIB = 1 << 20


@pytest.mark.parametrize(
    "path", sorted(format_fixture.FOLDER.iterdir()), ids=lambda path: path.name
)
@pytest.mark.parametrize("readonly", [True, False])
def test_every_released_format_opens_whole(tmp_path, path, readonly):
    copy = shutil.copytree(path, tmp_path / "copy")
    for _ in range(2):
        with sealmem.open(copy, readonly=readonly) as store:
            format_fixture.assert_whole(store, int(path.name[0]))
            if not readonly:
                store.compact()
                format_fixture.assert_whole(store, int(path.name[0]))
    if readonly:
        assert folder_image(copy) == folder_image(path)
    else:
        assert not [*copy.glob("*.segment"), *copy.glob("*.index")]


def test_a_short_visit_writes_little_whatever_the_size(tmp_path):
    with sealmem.open(tmp_path, memory="1MiB") as store, store.transaction():
        store.update((number * 7919 % 200_000, os.urandom(20)) for number in range(200_000))
    before = folder_image(tmp_path)
    with sealmem.open(tmp_path) as store:
        store["one"] = "row"
    changed = [data for name, data in folder_image(tmp_path).items() if data != before.get(name)]
    assert 0 < sum(map(len, changed)) < 8192


def test_the_journal_is_bounded_however_many_rows_are_hot(tmp_path):
    with sealmem.open(tmp_path) as store:
        for first in range(0, 600_000, 1000):
            with store.transaction():
                store.update((number, number) for number in range(first, first + 1000))
            assert sum(path.stat().st_size for path in tmp_path.glob("*.journal")) < 2.5 * MIB


def test_a_store_holds_few_descriptors(tmp_path):
    script = """
        import os, resource, sys, sealmem
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
        stores = [sealmem.open(f"{sys.argv[1]}/{n}", memory="1MiB") for n in range(10)]
        for store in stores:
            with store.transaction():
                store.update((n * 7919 % 10_000, os.urandom(2000)) for n in range(10_000))
        print(sum(len(store[n]) for store in stores for n in range(0, 10_000, 50)))
    """
    assert run_python(script, tmp_path) == "4000000\n"


def test_a_clean_reopen_reads_no_rows_and_files_do_not_pile_up(tmp_path):
    with sealmem.open(tmp_path, memory="2MiB") as store:
        table = store.create_table("t", ("id", "name"), "id", {"by_name": "name"})
        table.insert_many((number, f"name {number}") for number in range(20_000))
    files = len(os.listdir(tmp_path))
    for turn in range(100):
        with without_syncs(), sealmem.open(tmp_path, memory="2MiB") as store:
            assert store.stats().disk_reads == 0
            store[turn] = turn
    assert len(os.listdir(tmp_path)) <= files + 1
    with sealmem.open(tmp_path) as store:
        assert (len(store), next(store.table("t").scan("by_name", reverse=True)).id) == (100, 9999)


@pytest.mark.parametrize("way", ["temporary", "single commits", "transactions"])
def test_files_stay_within_twice_the_live_data(tmp_path, way):
    count, size = 12_000, 1000

    def each(change, keys, live):
        for batch in range(0, len(keys), 500):
            if way == "transactions":
                with store.transaction():
                    [change(key) for key in keys[batch : batch + 500]]
            else:
                [change(key) for key in keys[batch : batch + 500]]
        assert store.stats().disk_bytes <= 2 * live * (size + 10)

    with sealmem.open(None if way == "temporary" else tmp_path, memory="512KiB") as store:
        values = [noise(number, size) for number in range(101)]
        keys = [number * 7919 % count for number in range(count)]
        for turn in range(5):
            each(lambda key: store.update({key: values[key % 101]}), keys[:: 1 + turn % 2], count)
        each(store.pop, [key for key in keys if key % 10], count // 10)
        store.compact()
        assert store.stats().disk_bytes <= 1.1 * count // 10 * size
        store.check()


def test_tombstones_do_not_pile_up(tmp_path):
    with sealmem.open(tmp_path) as store:
        store.update((number, noise(number, 100)) for number in range(1000))
        for number in range(30_000):
            store["queued", number] = None
            del store["queued", number]
        assert folder_bytes(tmp_path) < 1.2 * MIB
    with sealmem.open(tmp_path) as store:
        assert sorted(store) == list(range(1000))


def test_rows_written_one_by_one_get_packed_and_compressed(tmp_path):
    with sealmem.open(tmp_path) as store:
        store.update((number, "lorem ipsum " * 40) for number in range(20_000))
        assert folder_bytes(tmp_path) < 20_000 * 480 / 3


def test_one_plain_writer_and_any_readers(tmp_path):
    with sealmem.open(tmp_path) as store:
        with pytest.raises(sealmem.LockedError, match="already open"):
            sealmem.open(tmp_path)
        store[1] = "unharmed"
    with sealmem.open(tmp_path, readonly=True) as one, sealmem.open(tmp_path, readonly=True) as two:
        assert one[1] == two[1] == "unharmed"
        with sealmem.open(tmp_path) as store:
            store[1] = "changed"
            assert one[1] == two[1] == "changed"


@pytest.mark.parametrize("closed", [True, False])
def test_readonly_changes_no_byte(tmp_path, closed, monkeypatch):
    with sealmem.open(tmp_path / "live") as store:
        store.update((number, noise(number, 500)) for number in range(2000))
        table = store.create_table("t", "id", "id")
        path = (
            tmp_path / "live" if closed else shutil.copytree(tmp_path / "live", tmp_path / "copy")
        )
    with open(max(path.glob("*.journal")), "ab") as file:
        file.write(b"a torn tail")
    before, real_open = folder_image(path), os.open
    # Permissions would not stop root, so the test refuses for the system.
    monkeypatch.setattr(
        os,
        "open",
        lambda name, flags, *mode: (
            1 / 0 if flags & 3 and str(path) in str(name) else real_open(name, flags, *mode)
        ),
    )
    with sealmem.open(path, readonly=True, memory="256KiB") as store:
        assert all(store[number] == noise(number, 500) for number in range(2000))
        table = store.table("t")
        for change in (store.clear, store.compact, store.popitem, lambda: table.insert((1,))):
            with pytest.raises(sealmem.StorageError, match="readonly=True"):
                change()
        with store.transaction():
            store.check()
        store.flush()
    assert folder_image(path) == before


def test_what_is_not_a_store_is_refused_and_untouched(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(sealmem.StorageError, match=r"not a sealmem store.*notes\.txt"):
        sealmem.open(tmp_path)
    with pytest.raises(sealmem.StorageError, match="is a file"):
        sealmem.open(tmp_path / "notes.txt")
    with pytest.raises(sealmem.StorageError, match="No such file"):
        sealmem.open(tmp_path / "absent", readonly=True)
    assert folder_image(tmp_path) == {"notes.txt": b"mine"}


def test_a_newer_format_is_refused_and_untouched(tmp_path):
    sealmem.open(tmp_path).close()
    data = b"SEALMEM\n" + struct.pack("<I", 3) + b"who knows"
    (tmp_path / "sealmem.manifest").write_bytes(data + xxhash.xxh3_64_digest(data))
    before = folder_image(tmp_path)
    with pytest.raises(sealmem.StorageError, match="version 3, which is newer"):
        sealmem.open(tmp_path)
    assert folder_image(tmp_path) == before


def test_dropped_stores_leave_nothing_behind(tmp_path):
    gc.collect()
    before = len(os.listdir("/dev/fd")), threading.active_count()
    for turn in range(1000):
        durable = turn % 50 == 0
        options = {"path": tmp_path / "kept"} if durable else {"spill_dir": tmp_path / "spill"}
        store = sealmem.open(hot_rows=1, **options)
        store.update({turn: bytes(70_000), -1: 0})
        del store
    assert (len(os.listdir("/dev/fd")), threading.active_count()) == before
    assert not os.listdir(tmp_path / "spill")
    assert (tmp_path / "kept" / "sealmem.flushed").exists()


def test_a_table_keeps_its_store_open(tmp_path):
    table = sealmem.open(tmp_path).create_table("t", "id", "id")
    gc.collect()
    table.insert((1,))
    del table
    with sealmem.open(tmp_path) as store:
        assert contents(store) == ({}, {"t": [(1,)]})


@pytest.mark.skipif(not Path("/dev/shm").is_dir(), reason="no tmpfs")
def test_spilling_to_memory_is_warned_of():
    with pytest.warns(RuntimeWarning, match="itself in memory") as caught:
        sealmem.open(spill_dir="/dev/shm").close()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("durable", [False, True])
def test_direct_io(tmp_path, durable):
    options = {"path": tmp_path} if durable else {"spill_dir": tmp_path}
    with sealmem.open(memory="256KiB", direct_io=True, **options) as store:
        for turn in range(2):
            for number in range(400):
                store[number] = noise(number + turn, number * 37 % 9000)
                assert store[number // 2] == noise(number // 2 + turn, number // 2 * 37 % 9000)
        store.check()
        store.compact()
        store.get(0)
        assert any(part.file.direct for part in store._engine.volume.parts.values() if part.file)


def test_short_sessions_compact_too(tmp_path):
    with without_syncs():
        for turn in range(300):
            with sealmem.open(tmp_path) as store:
                store["row"] = noise(turn, 7000)
    assert folder_bytes(tmp_path) < 1.2 * MIB


def test_a_store_whose_folder_was_replaced_leaves_the_new_one_alone(tmp_path):
    old = sealmem.open(tmp_path / "store")
    old["old"] = 1
    shutil.rmtree(tmp_path / "store")
    with sealmem.open(tmp_path / "store") as new:
        new["new"] = 2
    before = folder_image(tmp_path / "store")
    with pytest.raises(sealmem.StorageError, match="moved or removed"):
        old.flush()
    old.close()
    assert folder_image(tmp_path / "store") == before


def test_indexed_columns_need_no_unpickling(tmp_path):
    with sealmem.open(tmp_path, pickle=True) as store:
        table = store.create_table("t", ("id", "status"), "id", {"by_status": "status"})
        table.insert((1, HTTPStatus.GONE))
        table.update(1, status=HTTPStatus.OK)
    with sealmem.open(tmp_path) as store:
        assert list(store.table("t").scan("by_status")) == [(1, 200)]


def test_a_change_of_time_zone_rules_keeps_keys_and_indexes_whole(tmp_path):
    def install_rules(hours):
        counts = struct.pack(">6l", 0, 0, 0, 0, 1, 4)
        rules = b"TZif" + bytes(16) + counts + struct.pack(">lbb", 3600 * hours, 0, 0) + b"ABC\0"
        (tmp_path / "Somewhere").write_bytes(rules)
        zoneinfo.ZoneInfo.clear_cache(only_keys=["Somewhere"])

    zoneinfo.reset_tzpath([tmp_path])
    try:
        install_rules(1)
        moment = datetime(2030, 1, 1, tzinfo=zoneinfo.ZoneInfo("Somewhere"))
        with sealmem.open(tmp_path / "store") as store:
            store[moment] = 1
            store.create_table("t", ("id", "at"), "id", {"by_at": "at"}).insert((1, moment))
        install_rules(2)
        with sealmem.open(tmp_path / "store") as store:
            [key] = store
            assert (key, key.hour, store[key]) == (moment, 1, 1)
            store.table("t").delete(1)
            store.check()
    finally:
        zoneinfo.reset_tzpath()
