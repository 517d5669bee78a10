import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import sealmem
from sealmem.store.codec import arrays
from tests.store.support import MODES, noise, push_out

DTYPES = [
    *("?", "i1", ">i4", "<u8", "f2", ">f8", "g", "c16", "S3", ">U2", "V5", "M8[ns]", ">m8[25s]"),
    [("a", ">i2"), ("b", "f4", (2, 3)), (("a title", "c"), [("d", "M8[D]")])],
    np.dtype("i1,f8", align=True),
    {"names": ["a"], "formats": ["i2"], "offsets": [3], "itemsize": 8},
    [],
]


def assert_same(found, value):
    assert (type(found), found.dtype, found.shape) == (type(value), value.dtype, value.shape)
    assert (repr(found), found.dtype.isalignedstruct) == (repr(value), value.dtype.isalignedstruct)


@pytest.mark.parametrize("dtype", DTYPES, ids=str)
def test_every_dtype_and_layout(dtype):
    grid = np.zeros((4, 6), dtype)
    if grid.dtype.kind != "V":
        grid[:] = np.arange(24).reshape(4, 6).astype(dtype)
    views = (
        grid,
        grid.T,
        grid[::-1, ::2],
        grid[:0],
        grid[1, 2, ...],
        np.broadcast_to(grid[1], (2, 6)),
    )
    with sealmem.open() as store:
        for value in views:
            store[1] = {"in": [value]}
            found = store[1]["in"][0]
            assert_same(found, value)
            assert found.flags.writeable
            assert found.flags.aligned
            assert found.flags.fnc == value.flags.fnc
        store[1] = grid[1, 2]
        assert_same(store[1], grid[1, 2])


def test_scalars_at_the_edges():
    values = [np.str_(""), np.str_("a\0"), np.bytes_(b"\0"), np.datetime64("NaT"), {np.int8(1)}]
    with sealmem.open() as store:
        store[1] = values
        assert repr(store[1]) == repr(values)


@pytest.mark.parametrize("durable", [False, True])
@pytest.mark.parametrize("overflow", MODES)
def test_large_arrays_are_copies(tmp_path, durable, overflow):
    values = [np.frombuffer(noise(1, 11_000_000), "i8"), np.zeros((1200, 1200), order="F")]
    with sealmem.open(tmp_path if durable else None, overflow=overflow, hot_rows=2) as store:
        store.update(enumerate(values))
        push_out(store, 10)
        for key in (0, 1, 0, 1):
            found = store[key]
            assert np.array_equal(found, values[key])
            found += 1


@pytest.mark.parametrize(
    "value",
    [
        np.array([{}, 1]),
        np.zeros(1, "i4,O"),
        np.ma.array([1, 2], mask=[0, 1]),
        np.rec.array([(1, 2)]),
        np.rec.array([(1, 2)])[0],
        np.zeros(1, np.dtype("i4", metadata={"unit": "m"})),
        np.array([np.zeros((300, 300), order="F"), None], object),
    ],
    ids=lambda value: f"{type(value).__name__} {value.dtype}",
)
def test_what_would_lose_something_needs_pickle(tmp_path, value):
    with sealmem.open(tmp_path, pickle=True) as store:
        store[1] = value
        assert_same(store[1], value)
        assert store[1].dtype.metadata == value.dtype.metadata
    with sealmem.open(tmp_path) as store:
        with pytest.raises(TypeError, match="pickle=True"):
            store[2] = value
        with pytest.raises(sealmem.Error, match="pickle=True"):
            store[1]


def test_a_pickled_frame_comes_back_writable():
    frame = pd.DataFrame(np.arange(60_000.0).reshape(-1, 3)).assign(n=1, at=pd.Timestamp(0))
    with sealmem.open(pickle=True) as store:
        store[1] = frame
        found = store[1]
        found.iloc[0, 0] = -1
        pd.testing.assert_frame_equal(store[1], frame)


def test_an_array_past_the_limit_is_refused_before_it_is_copied():
    with sealmem.open() as store, pytest.raises(sealmem.InputError, match="1 GiB"):
        store[1] = np.broadcast_to(0.0, 1 << 40)


def read_with_header(monkeypatch, tag, fields):
    monkeypatch.setattr(arrays, "take_apart", lambda value: (tag, fields))
    with sealmem.open() as store:
        store[1] = np.int8(0)
        return store[1]


@pytest.mark.parametrize(
    ("dtype", "shape", "data"),
    [
        *[
            ("<i8", shape, bytes(8))
            for shape in ([2], [0], [-1], [1 << 62] * 2, [1] * 99, 1, [1.0])
        ],
        *[(dtype, [1], bytes(8)) for dtype in ("|O", "|O8", "O", "T", "<i3", "i4,i4", None, [])],
        ([[["a", "|O", 0, None]], 8, False], [1], bytes(8)),
        ([[["a", "<i8", 4, None]], 8, False], [1], bytes(8)),
        ([[["a", "<i8", -8, None]], 8, False], [1], bytes(8)),
        ("<i8", [1], "8 letters"),
        ("<i8", [1], 8),
    ],
)
def test_a_bad_header_is_damage(monkeypatch, dtype, shape, data):
    with pytest.raises(sealmem.CorruptionError):
        read_with_header(monkeypatch, arrays.ARRAY, (dtype, shape, False, data))


def test_any_header_gives_a_value_or_is_damage(monkeypatch):
    chance = random.Random(1)
    parts = ["<i8", "|V0", "<U1", [], [1], [0, 1 << 62], bytes(8), b"", None, 8, {}, ["<i4", [2]]]
    for _ in range(1000):
        fields = chance.choices(parts, k=chance.choice([0, 1, 2, 4, 4, 4]))
        with suppress(sealmem.CorruptionError):
            read_with_header(monkeypatch, chance.choice([15, 16, 17]), fields)


def test_a_frame_becomes_plain_rows():
    noon, paris = datetime(2024, 1, 2, 12), ZoneInfo("Europe/Paris")
    frame = pd.DataFrame(
        {
            "at": pd.to_datetime([noon, None]),
            "zoned": pd.to_datetime([noon, None]).tz_localize("Europe/Paris"),
            "other": pd.to_datetime([noon, None]).tz_localize("dateutil/Asia/Tokyo"),
            "span": pd.to_timedelta([1, None], "s"),
            "count": pd.array([1, None], "Int64"),
            "name": ["a", None],
            "kind": pd.Categorical(["x", None]),
            "mixed": [np.float32(2), pd.NA],
            "share": np.array([0.5, np.nan], "f4"),
        },
        pd.Index(np.arange(2, dtype="u1"), name="id"),
    )
    with sealmem.open() as store:
        table = store.create_table("t", ("id", *frame.columns), "id", {"by_at": "at"})
        table.insert_many(frame[frame.columns[::-1]])
        assert table[0][:4] == (
            0,
            noon,
            noon.replace(tzinfo=paris),
            noon.replace(hour=3, tzinfo=UTC),
        )
        assert repr(table[0][4:]) == repr((timedelta(seconds=1), 1, "a", "x", 2.0, 0.5))
        assert repr(tuple(table[1])) == repr((1, *[None] * 8, float("nan")))
        assert {type(moment) for moment in table[0][1:4]} == {datetime}


def test_a_frame_that_does_not_fit_is_named_and_changes_nothing():
    with sealmem.open() as store:
        table = store.create_table("t", ("id", "at"), "id")
        table.add_column("note", "none")
        frame = pd.DataFrame({"id": range(5000), "at": pd.to_datetime([0] * 4999 + [1])})
        for bad, message in (
            (frame.rename(columns={"at": "when"}), "lacks 'at' and also has 'when'"),
            (frame[["id", "at", "at"]], "repeats 'at'"),
            (frame, "column 'at' .* nanoseconds"),
            (frame.assign(at=pd.array([1] * 5000, "time64[ns][pyarrow]")), "'at' .* nanoseconds"),
            (frame.assign(at=np.datetime64("20000-01-01", "s")), "'at' has the year 20000"),
        ):
            with pytest.raises(sealmem.InputError, match=message):
                table.insert_many(bad)
        assert len(table) == 0
        table.insert_many(frame[:-1])
        assert (len(table), table[4998]) == (4999, (4998, datetime(1970, 1, 1), "none"))
