"""Damage to a closed store gives a CorruptionError or the right data, never anything else."""

import csv
import json
import random
import shutil
import struct
from contextlib import suppress
from dataclasses import replace

import lz4.block
import pytest
import xxhash
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sealmem
from sealmem.store.check import INVARIANTS
from sealmem.store.runs.run_file import Run
from tests.store import format_fixture
from tests.store.faulty_files import without_syncs
from tests.store.support import SMALL_FILES, contents, folder_image, noise, tuned

HEADER = struct.Struct("<QIIBB")
BLOCK, FENCES, FILTER, DIRECTORY, CHANGES = 1, 2, 3, 4, 6
LARGE = noise(1, 700)


def build(path, rows=40):
    """Old versions in one run, newer ones in another, a value file, and commits in the journal."""
    with tuned(replace(SMALL_FILES, large_value=500)), sealmem.open(path, hash_seed=1) as store:
        table = store.create_table("t", ("id", "name"), "id", {"by_name": "name"})
        store.update((number, "old " * 10) for number in range(rows))
        table.insert_many((number, f"name {number}") for number in range(10))
        store["large"] = LARGE
        store.compact()
        store.update((number, noise(number, 30)) for number in range(0, rows, 4))
        store._engine.upkeep.free_files()
        store[1] = noise(1, 30)
        del store[0]
        store["last"] = "commit"
        expected = contents(store)
    assert {path.suffix for path in path.iterdir()} >= {".run", ".values", ".journal"}
    return expected


def is_detected(path, expected):
    """Fail on a wrong answer, and tell whether there was an error."""
    try:
        with sealmem.open(path, readonly=True) as store:
            for key, value in expected[0].items():
                with suppress(sealmem.CorruptionError):
                    assert store[key] == value
            assert 0 not in store
            assert contents(store) == expected
            assert list(store.table("t").scan("by_name")) == expected[1]["t"]
            store.check()
    except sealmem.CorruptionError as error:
        assert str(path) in str(error)  # noqa: PT017
        assert "offset" in str(error) or "missing" in str(error)  # noqa: PT017
        return True
    return False


@pytest.mark.parametrize("harm", ["flip", "cut"])
def test_a_bit_flipped_or_a_file_cut_anywhere(tmp_path, harm):
    path, expected = tmp_path, build(tmp_path)
    (path / "sealmem.signal").unlink()  # which holds only hints
    for name, data in folder_image(path).items():
        offsets = {*range(len(data))[:50], *range(0, len(data), 5), *range(len(data))[-40:]}
        for offset in offsets:
            flipped = bytes([data[offset] ^ 1 << offset % 8]) + data[offset + 1 :]
            (path / name).write_bytes(data[:offset] + (flipped if harm == "flip" else b""))
            assert is_detected(path, expected), (name, offset)
        (path / name).unlink()
        assert is_detected(path, expected) == (name != "sealmem.flushed")
        (path / name).write_bytes(data)


@pytest.mark.parametrize("harm", ["flip", "cut"])
def test_the_same_in_format_1(tmp_path, harm):
    path = shutil.copytree(format_fixture.FOLDER / "1-closed", tmp_path / "store")
    for name, data in folder_image(path).items():
        for offset in range(0, len(data), 53) if name != "sealmem.index" else ():
            flipped = bytes([data[offset] ^ 1 << offset % 8]) + data[offset + 1 :]
            (path / name).write_bytes(data[:offset] + (flipped if harm == "flip" else b""))
            before = folder_image(path)
            with without_syncs(), pytest.raises(sealmem.CorruptionError, match=f"{name}.*offset"):
                sealmem.open(path, readonly=offset % 2)
            assert folder_image(path) == before
        (path / name).write_bytes(data)


def test_a_damaged_filter_that_is_not_in_memory_hides_no_newer_version(tmp_path):
    expected = build(tmp_path)
    newest = max(tmp_path.glob("*.run"))
    data = newest.read_bytes()
    [(at, size)] = [(at, size) for at, kind, size in frames(data) if kind == FILTER]
    newest.write_bytes(data[: at + HEADER.size] + bytes(size) + data[at + HEADER.size + size :])
    with sealmem.open(tmp_path, readonly=True) as store:
        store._engine.tiers.cold.share_memory(0)
        with pytest.raises(sealmem.CorruptionError, match=f"{newest.name}.*offset"):
            assert store.get(4) == expected[0][4]


def test_a_file_from_another_store_or_place(tmp_path):
    expected = build(tmp_path / "one")
    build(tmp_path / "two")
    first, *_, last = sorted((tmp_path / "one").glob("*.run"))
    for source in (tmp_path / "two" / first.name, last):
        shutil.copy(source, first)
        assert is_detected(tmp_path / "one", expected)


def test_a_note_of_an_earlier_flush_is_not_believed(tmp_path):
    build(tmp_path)
    old = (tmp_path / "sealmem.flushed").read_bytes()
    with sealmem.open(tmp_path) as store:
        store.compact()
        store[1] = "newer"
    (tmp_path / "sealmem.flushed").write_bytes(old)
    with sealmem.open(tmp_path) as store:
        assert store[1] == "newer"


def test_merging_stops_at_damage_and_writes_go_on(tmp_path):
    build(tmp_path)
    with open(min(tmp_path.glob("*.run")), "r+b") as file:
        file.seek(30)
        file.write(b"damage")
    with tuned(SMALL_FILES), sealmem.open(tmp_path) as store:
        with pytest.warns(RuntimeWarning, match="stopped merging.*run is damaged at offset 0"):
            store.update((("new", turn % 50), noise(turn, 100)) for turn in range(2000))
        with pytest.raises(sealmem.CorruptionError):
            store.compact()
        assert store["new", 49] == noise(1999, 100)
        assert len(store._engine.tiers.cold.runs) < 20


@pytest.mark.parametrize(
    ("invariant", "harm"),
    [
        (2, lambda engine: setattr(engine.spaces.mapping, "rows", 1)),
        (3, lambda engine: engine.admission.residency.remove(16)),
        (4, lambda engine: engine.tiers.cold.set_runs(engine.tiers.cold.runs[1:])),
        (5, lambda engine: engine.tiers.cold.set_runs([Run(engine.tiers.cold.runs[0].files * 2)])),
        (6, lambda engine: setattr(engine.tiers.cold, "live", 1)),
        (7, lambda engine: setattr(engine.tiers.spaces[3].ordered["by_name"], "rows", 9)),
    ],
)
def test_the_checker_fires(tmp_path, invariant, harm):
    build(tmp_path)
    with sealmem.open(tmp_path, readonly=True) as store:
        store.get(4)
        harm(store._engine)
        with pytest.raises(sealmem.CorruptionError, match=INVARIANTS[invariant]):
            store.check()


def frames(data):
    at = 0
    while at < len(data):
        _, size, _, kind, _ = HEADER.unpack_from(data, at)
        yield at, kind, size
        at += HEADER.size + size


def forged_frame(file, offset, payload, raw_size, kind, commits):
    """A frame with a true checksum, worked out from docs/format.md, over any bytes."""
    store_id = json.loads((file.parent / "sealmem.manifest").read_bytes()[12:-8])["store_id"]
    fields = (raw_size << 32 | kind << 8 | commits) * 0x9E3779B97F4A7C15 % 2**64
    seed = store_id ^ (int(file.stem) << 32 | offset) ^ fields
    checksum = xxhash.xxh3_64_intdigest(payload, seed)
    return HEADER.pack(checksum, len(payload), raw_size, kind, commits) + payload


def forge_commit(path, payload, raw_size):
    [journal] = path.glob("*.journal")
    with open(journal, "ab") as file:
        file.write(forged_frame(journal, file.tell(), payload, raw_size, CHANGES, 1))


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def record(space, key, value, flags=0):
    """A change that replaces nothing."""
    return (
        b"\0"
        + varint(len(key) + 1)
        + varint(len(value) << 5 | flags)
        + bytes([space])
        + key
        + value
    )


def small_store(path):
    with without_syncs(), sealmem.open(path) as store:
        store.create_table("t", ("id", "name"), "id", {"by_name": "name"}).insert((1, "a"))


def test_the_format_is_as_documented(tmp_path):
    small_store(tmp_path)
    rows = (
        record(1, b"\x30hi\0", b"\x92\xd4\x01\x00\x07")
        + record(1, b"\x21\x05", b"\xc4\x60" + bytes(96))
        + record(3, b"\x21\x02", b"\x92\x02\xa1b")
        + record(4, b"\x30b\0\x21\x02", b"\0\2")
    )
    forge_commit(tmp_path, lz4.block.compress(rows, store_size=False), len(rows))
    with sealmem.open(tmp_path) as store:
        assert contents(store) == ({"hi": (7,), 5: bytes(96)}, {"t": [(1, "a"), (2, "b")]})
        store.check()


LEADS = st.sampled_from(
    b"\x00\x01\x21\x28\x18\x30\x31\x40\x81\x91\x92\xa1\xa5\xc4\xc6\xcb\xcf\xd3\xd4\xdb\xdd\xdf\xff"
)
NONSENSE = st.lists(LEADS | st.integers(0, 15) | st.integers(0, 255), max_size=24).map(bytes)
TAGGED = st.builds(
    lambda count, tag, rest: bytes([0x91 + count, 0xD4, tag, 0]) + rest,
    st.integers(0, 9),
    st.integers(0, 15),
    NONSENSE,
)
VALUES = NONSENSE | TAGGED | TAGGED.map(b"\x92\x01".__add__)
RECORDS = st.builds(
    record, st.integers(0, 4), NONSENSE, VALUES, st.integers(0, 3) | st.integers(0, 31)
)


def read_everything(path):
    """Any error will do, so long as it is the store's own."""
    try:
        store = sealmem.open(path, readonly=True)
    except sealmem.CorruptionError:
        return
    with store:
        table = store.table("t")
        reads = (store, store.values(), store.scan(reverse=True), map(store.get, range(40)), table)
        for read in (*reads, table.scan("by_name", columns="name", reverse=True)):
            with suppress(sealmem.Error):
                list(read)
        with suppress(sealmem.CorruptionError):
            store.check()


@settings(max_examples=300)
@given(
    rows=st.lists(RECORDS | NONSENSE, min_size=1, max_size=3),
    packing=st.sampled_from(["raw", "raw", "lz4", "cut lz4", "not lz4", "huge"]),
)
@example(rows=[record(1, b"\x21\x01", b"\x91" * 3000)], packing="raw")
@example(rows=[record(1, b"\x40" * 127, b"\xdd\xff\xff\xff\xff")], packing="raw")
@example(rows=[record(1, b"\x21\x01", b"\xff" * 20, 4)], packing="raw")
def test_commits_that_pass_the_checksum_are_still_not_trusted(tmp_path_factory, rows, packing):
    path = tmp_path_factory.mktemp("forged")
    small_store(path)
    raw = b"".join(rows) * (1 if packing == "raw" else 8)
    packed = lz4.block.compress(raw, store_size=False)
    payload = {"raw": raw, "cut lz4": packed[:-2], "not lz4": raw[::2]}.get(packing, packed)
    forge_commit(path, payload, 2**32 - 1 if packing == "huge" else len(raw))
    read_everything(path)


@pytest.mark.parametrize("kind", [BLOCK, FENCES, DIRECTORY])
def test_runs_that_pass_the_checksum_are_still_not_trusted(tmp_path, kind):
    build(tmp_path)
    chance, forgeries = random.Random(kind), 0
    for file in sorted(tmp_path.glob("*.run")):
        data = file.read_bytes()
        for at, _, size in [frame for frame in frames(data) if frame[1] == kind]:
            start, raw_size = at + HEADER.size, HEADER.unpack_from(data, at)[2]
            for _ in range(120):
                payload = bytearray(data[start : start + size])
                for _ in range(chance.randint(1, 3)):
                    place = chance.choice([chance.randrange(size), -chance.randint(1, 12)])
                    payload[place] = chance.choice([0, 1, 127, 128, 255, chance.randrange(256)])
                frame = forged_frame(file, at, bytes(payload), raw_size, kind, 0)
                file.write_bytes(data[:at] + frame + data[start + size :])
                read_everything(tmp_path)
                forgeries += 1
        file.write_bytes(data)
    assert forgeries >= 240


def salvage_without(tmp_path, marker):
    """Zero these bytes, salvage, and return the report, the contents and the stale keys."""
    source, target, stale_keys = tmp_path / "source", tmp_path / "target", tmp_path / "stale.csv"
    [(name, data)] = [item for item in folder_image(source).items() if marker in item[1]]
    (source / name).write_bytes(data.replace(marker, bytes(len(marker))))
    before = folder_image(source)
    report = sealmem.salvage(source, target, stale_keys=stale_keys)
    assert folder_image(source) == before
    assert [f"{name} is damaged" in line for line in report.damage] == [True]
    with open(stale_keys, newline="") as file:
        listed = [(row["table"], row["key"]) for row in csv.DictReader(file)]
    with sealmem.open(target) as store:
        store.check()
        assert (report.rows, report.maybe_stale) == (store.stats().rows, len(listed))
        return contents(store), listed


def test_salvage_doubts_only_the_keys_that_a_damaged_block_could_hold(tmp_path):
    mapping, tables = build(tmp_path / "source", rows=120)
    (saved, saved_tables), stale = salvage_without(tmp_path, mapping[60])
    assert (saved.keys(), saved_tables, saved[60]) == (mapping.keys(), tables, "old " * 10)
    assert {str(key) for key in saved if saved[key] != mapping[key]} <= {key for _, key in stale}
    assert 1 < len(stale) < 80
    assert ("", "1") not in stale


def test_salvage_doubts_all_that_came_before_damage_in_the_journal(tmp_path):
    mapping, tables = build(tmp_path / "source")
    saved, stale = salvage_without(tmp_path, mapping[1])
    assert saved == (mapping | {1: "old " * 10}, tables)
    assert {("", "1"), ("", "4"), ("t", "3")} <= set(stale)
    assert ("", "last") not in stale


def test_salvage_lists_a_key_with_a_class_in_it_without_unpickling(tmp_path):
    with sealmem.open(tmp_path / "source", pickle=True) as store:
        store.update({int: 1, "lost": noise(1, 100), "last": 2})
    [journal] = (tmp_path / "source").glob("*.journal")
    journal.write_bytes(journal.read_bytes().replace(noise(1, 100), bytes(100)))
    sealmem.salvage(tmp_path / "source", tmp_path / "saved", stale_keys=tmp_path / "stale.csv")
    assert (tmp_path / "stale.csv").read_text() == "table,key\n,encoded(b'Bbuiltins:int\\x00')\n"
    with sealmem.open(tmp_path / "saved", pickle=True) as saved:
        assert dict(saved) == {int: 1, "last": 2}


def test_salvage_loses_only_the_row_of_a_damaged_large_value(tmp_path):
    mapping, tables = build(tmp_path / "source")
    del mapping["large"]
    assert salvage_without(tmp_path, LARGE[100:120]) == ((mapping, tables), [])


@pytest.mark.parametrize("lost", ["*.manifest", "*.flushed", "*.run", "*.journal", "nothing"])
def test_salvage_without_a_file(tmp_path, lost):
    mapping, tables = build(tmp_path / "source", rows=60)
    names = [path.name for path in sorted((tmp_path / "source").glob(lost))[:1]]
    for name in names:
        (tmp_path / "source" / name).unlink()
    report = sealmem.salvage(tmp_path / "source", tmp_path / "target")
    reported = [] if lost == "*.flushed" else names
    assert [name in line for name, line in zip(reported, report.damage, strict=True)] == [
        True
    ] * len(reported)
    with sealmem.open(tmp_path / "target") as store:
        store.check()
        assert (store.tables(), store[4], store.stats().rows) == (["t"], mapping[4], report.rows)
        if lost not in ("*.run", "*.journal"):
            assert (contents(store), report.maybe_stale) == ((mapping, tables), 0)
    with pytest.raises(sealmem.StorageError, match="not empty"):
        sealmem.salvage(tmp_path / "source", tmp_path / "target")


@pytest.mark.parametrize("fixture", ["1-closed", "1-killed"])
@pytest.mark.parametrize("harm", ["none", "manifest", "block"])
def test_salvage_of_format_1(tmp_path, fixture, harm):
    source = shutil.copytree(format_fixture.FOLDER / fixture, tmp_path / "source")
    if harm == "manifest":
        (source / "sealmem.manifest").unlink()
    elif harm == "block":
        with open(source / "00000003.segment", "r+b") as file:
            file.seek(70)
            file.write(b"damage")
    report = sealmem.salvage(source, tmp_path / "target")
    assert (len(report.damage) > 0) == (harm != "none")
    with sealmem.open(tmp_path / "target") as store:
        format_fixture.assert_whole(store)  # the damaged block has only overwritten rows


def test_damage_goes_with_the_rows_that_it_struck(tmp_path):
    with sealmem.open(tmp_path, memory="1MiB") as store:
        store.update((number, noise(number, 500)) for number in range(2000))
        store.compact()
    for run in tmp_path.glob("*.run"):
        run.write_bytes(b"damaged!" + run.read_bytes()[8:])
    with sealmem.open(tmp_path, memory="1MiB") as store:
        store.clear()
        store.compact()
        assert store.stats().disk_bytes < 10_000
