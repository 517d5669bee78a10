"""Damage to a closed store gives a CorruptionError or the right data, never anything else."""

import csv
import json
import shutil
import struct
from contextlib import suppress

import lz4.block
import pytest
import xxhash
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sealmem
from sealmem.store.check import INVARIANTS
from tests.store.faulty_files import without_syncs
from tests.store.support import SMALL_FILES, contents, folder_image, noise, tuned

SEGMENT_HEADER = 44


def build(path, rows=40):
    with tuned(SMALL_FILES), sealmem.open(path, hash_seed=1) as store:
        table = store.create_table("t", ("id", "name"), "id", {"by_name": "name"})
        with store.transaction():
            store.update((number, "old " * 10) for number in range(rows))
            table.insert_many((number, f"name {number}") for number in range(10))
        for number in range(rows):
            store[number] = noise(number, 30)
        del store[0]
        store["last"] = "block"
        return contents(store)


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
    expected = build(tmp_path)
    assert len(folder_image(tmp_path)) >= 4
    for name, data in folder_image(tmp_path).items():
        # Every byte of the headers and the last block, and every fifth or so of the rest.
        stride = 23 if name == "sealmem.index" else 5
        for offset in {*range(70), *range(0, len(data), stride), *range(len(data))[-40:]}:
            flipped = bytes([data[offset] ^ 1 << offset % 8]) + data[offset + 1 :]
            (tmp_path / name).write_bytes(data[:offset] + (flipped if harm == "flip" else b""))
            assert is_detected(tmp_path, expected) == (name != "sealmem.index")
        (tmp_path / name).unlink()
        assert is_detected(tmp_path, expected) == (name != "sealmem.index")
        (tmp_path / name).write_bytes(data)


def test_a_segment_from_another_store_or_place(tmp_path):
    expected = build(tmp_path / "one")
    build(tmp_path / "two")
    for source in (tmp_path / "two" / "00000001.segment", tmp_path / "one" / "00000002.segment"):
        shutil.copy(source, tmp_path / "one" / "00000001.segment")
        assert is_detected(tmp_path / "one", expected)


def test_a_snapshot_from_an_earlier_close_is_not_believed(tmp_path):
    build(tmp_path)
    old = (tmp_path / "sealmem.index").read_bytes()
    with sealmem.open(tmp_path) as store:
        store[1] = "newer"
    (tmp_path / "sealmem.index").write_bytes(old)
    with sealmem.open(tmp_path) as store:
        assert store[1] == "newer"


def test_compaction_stops_at_damage_and_writes_go_on(tmp_path):
    build(tmp_path)
    with open(tmp_path / "00000001.segment", "r+b") as file:
        file.seek(SEGMENT_HEADER + 30)
        file.write(b"damage")
    with tuned(SMALL_FILES), sealmem.open(tmp_path) as store:
        with pytest.warns(RuntimeWarning, match="stopped compacting.*offset 44"):
            store.update(("new", noise(turn, 100)) for turn in range(200))
        with pytest.raises(sealmem.CorruptionError):
            store.compact()
        assert store["new"] == noise(199, 100)


@pytest.mark.parametrize(
    ("invariant", "harm"),
    [
        (6, lambda engine: setattr(engine.log, "live", 1)),
        (7, lambda engine: engine.tiers.spaces[2].ordered["by_name"].entries.load(b"\0\3a\0\0")),
        (3, lambda engine: engine.admission.residency.remove(16)),
        (4, lambda engine: engine.mapping.index.load(0, struct.pack("<Iq", 1, 1 << 44 | 99))),
    ],
)
def test_the_checker_fires(tmp_path, invariant, harm):
    build(tmp_path)
    with sealmem.open(tmp_path, readonly=True) as store:
        store.get(1)
        harm(store._engine)
        with pytest.raises(sealmem.CorruptionError, match=INVARIANTS[invariant]):
            store.check()


def forge_block(path, payload, raw_size, count):
    """Append a block with a true checksum, worked out from docs/format.md, over any bytes."""
    store_id = json.loads((path / "sealmem.manifest").read_bytes()[12:-8])["store_id"]
    segment = path / "00000001.segment"
    fields = (raw_size << 32 | count << 8 | 1) * 0x9E3779B97F4A7C15 % 2**64
    seed = store_id ^ (1 << 28 | segment.stat().st_size) ^ fields
    head = struct.pack(
        "<QIIBB", xxhash.xxh3_64_intdigest(payload, seed), len(payload), raw_size, count, 1
    )
    with open(segment, "ab") as file:
        file.write(head + payload)


def record(space, key, value, flags=0):
    return bytes([space, len(key), len(value) << 2 & 127 | flags | 128 * (len(value) > 31)]) + (
        bytes([len(value) >> 5] * (len(value) > 31)) + key + value
    )


def small_store(path):
    with without_syncs(), sealmem.open(path) as store:
        store.create_table("t", ("id", "name"), "id", {"by_name": "name"}).insert((1, "a"))


def test_the_format_is_as_documented(tmp_path):
    small_store(tmp_path)
    rows = (
        record(1, b"\x30hi\0", b"\x92\xd4\x01\x00\x07")
        + record(2, b"\x21\x02", b"\x92\x02\xa1b") * 9
    )
    forge_block(tmp_path, lz4.block.compress(rows, store_size=False), len(rows), 10)
    with sealmem.open(tmp_path) as store:
        assert contents(store) == ({"hi": (7,)}, {"t": [(1, "a"), (2, "b")]})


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
RECORDS = st.builds(record, st.integers(0, 2), NONSENSE, VALUES, st.integers(0, 3))


@settings(max_examples=300)
@given(
    rows=st.lists(RECORDS | NONSENSE, min_size=1, max_size=3),
    more_rows=st.sampled_from([0, 0, 0, 1, 200]),
    packing=st.sampled_from(["raw", "raw", "lz4", "cut lz4", "not lz4", "huge"]),
)
@example(rows=[record(1, b"\x21\x01", b"\x91" * 3000)], more_rows=0, packing="raw")
@example(rows=[record(1, b"\x40" * 127, b"\xdd\xff\xff\xff\xff")], more_rows=0, packing="raw")
def test_blocks_that_pass_the_checksum_are_still_not_trusted(
    tmp_path_factory, rows, more_rows, packing
):
    path = tmp_path_factory.mktemp("forged")
    small_store(path)
    raw = b"".join(rows) * (1 if packing == "raw" else 8)
    packed = lz4.block.compress(raw, store_size=False)
    payload = {"raw": raw, "cut lz4": packed[:-2], "not lz4": raw[::2]}.get(packing, packed)
    forge_block(path, payload, 2**32 - 1 if packing == "huge" else len(raw), len(rows) + more_rows)
    try:
        store = sealmem.open(path, readonly=True)
    except sealmem.CorruptionError:
        return
    with store:
        table = store.table("t")
        assert store.stats().rows <= 1 + len(rows) + more_rows
        for read in (store, store.values(), table, table.scan("by_name", columns="name")):
            with suppress(sealmem.Error):
                list(read)
        with suppress(sealmem.CorruptionError):
            store.check()


def test_salvage_keeps_what_is_whole_and_says_what_may_be_stale(tmp_path):
    source, target, stale_keys = tmp_path / "source", tmp_path / "target", tmp_path / "stale.csv"
    mapping, tables = build(source)
    segment, data = next(
        (name, data) for name, data in folder_image(source).items() if mapping[20] in data
    )
    (source / segment).write_bytes(data.replace(mapping[20], bytes(30)))
    before = folder_image(source)
    report = sealmem.salvage(source, target, stale_keys=stale_keys)
    assert folder_image(source) == before
    assert len(report.damage) == 1
    assert f"{segment} is damaged from offset" in report.damage[0]
    with sealmem.open(target) as store:
        store.check()
        assert contents(store) == (mapping | {20: "old " * 10}, tables)
    with open(stale_keys, newline="") as file:
        listed = [(row["table"], row["key"]) for row in csv.DictReader(file)]
    assert (report.rows, report.maybe_stale) == (len(mapping) + 10, len(listed))
    assert ("", "20") in listed
    assert ("", "21") not in listed


@pytest.mark.parametrize("lost", ["sealmem.manifest", "00000001.segment", "00000002.segment", None])
def test_salvage_without_a_file(tmp_path, lost):
    mapping, tables = build(tmp_path / "source", rows=60)
    if lost:
        (tmp_path / "source" / lost).unlink()
    report = sealmem.salvage(tmp_path / "source", tmp_path / "target")
    assert [lost in line for line in report.damage] == ([True] if lost else [])
    with sealmem.open(tmp_path / "target") as store:
        store.check()
        assert (store.tables(), store["last"], store.stats().rows) == (["t"], "block", report.rows)
        if lost in ("sealmem.manifest", None):
            assert (contents(store), report.maybe_stale) == ((mapping, tables), 0)
    with pytest.raises(sealmem.StorageError, match="not empty"):
        sealmem.salvage(tmp_path / "source", tmp_path / "target")
