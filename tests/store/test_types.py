"""Keys and values: every type, exactly, in every tier."""

import enum
import math
from collections import OrderedDict, namedtuple
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from uuid import UUID
from zoneinfo import ZoneInfo

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sealmem
from sealmem.store.codec.key_text import key_to_text, keys_for_text
from tests.store.faulty_files import without_syncs
from tests.store.support import MODES, push_out

PARIS = ZoneInfo("Europe/Paris")
ZONES = st.sampled_from([None, UTC, PARIS, timezone(timedelta(hours=-3), "Recife")])
TEXT = st.text(st.characters(exclude_categories=()))
KEY_ATOMS = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.integers(-(2**200), 2**200)
    | st.floats(allow_nan=False)
    | TEXT
    | st.binary()
    | st.uuids()
    | st.dates()
    | st.datetimes(timezones=ZONES)
)
KEYS = st.recursive(KEY_ATOMS, lambda parts: st.lists(parts, max_size=3).map(tuple), max_leaves=5)
VALUES = st.recursive(
    KEYS | st.floats() | st.decimals() | st.times(timezones=ZONES) | st.timedeltas(),
    lambda parts: (
        st.lists(parts)
        | st.lists(parts).map(tuple)
        | st.dictionaries(KEYS, parts)
        | st.sets(KEYS, max_size=1)
        | st.frozensets(KEYS, max_size=1)
    ),
    max_leaves=10,
)
MSGPACK_VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63 - 1)
    | st.floats()
    | st.text()
    | st.binary(),
    lambda parts: st.lists(parts) | st.dictionaries(st.text(), parts),
)
REPEATED_HOUR = datetime(2025, 10, 26, 2, 30, tzinfo=PARIS)
LOOKALIKES = [
    *(1, 1.0, True, "1", b"1", (1,), (1.0,), ((1,),), 2**70, float(2**70), 2**70 + 1, None, ()),
    *(0, -0.0, False, "", b"", "\0", ("a", "b"), ("a\0b",), ("ab",), -(2**63), 2**63, 2**64),
    *(math.inf, -math.inf, 1.5, UUID(int=1), date(2025, 1, 1), datetime(2025, 1, 1)),
    datetime(2025, 1, 1, 1, tzinfo=PARIS),
    datetime(2025, 1, 1, tzinfo=UTC),
    REPEATED_HOUR,
    REPEATED_HOUR.replace(fold=1),
    REPEATED_HOUR.astimezone(UTC),
]


def spelled(items):
    return sorted(map(repr, items))


@given(VALUES)
def test_a_value_comes_back_exactly(value):
    with sealmem.open(hot_rows=1, overflow="disk") as store:
        store[1] = store[2] = value
        assert [store.tier(2), store.tier(1)] == ["hot", "cold"]
        assert repr(store[2]) == repr(store[1]) == repr(value)


@given(st.lists(KEYS | st.sampled_from(LOOKALIKES), max_size=20))
def test_keys_are_those_of_a_dict(keys):
    model = {}
    with sealmem.open(hot_rows=2) as store:
        for number, key in enumerate(keys):
            store[key] = model[key] = number
        assert spelled(store.items()) == spelled(model.items())


@pytest.mark.parametrize("overflow", MODES)
def test_lookalike_keys_in_every_tier_and_after_reopening(tmp_path, overflow):
    model = {}
    with sealmem.open(tmp_path, hot_rows=50, overflow=overflow) as store:
        for number, key in enumerate(LOOKALIKES):
            store[key] = model[key] = number
        push_out(store)
        assert spelled(store.items()) == spelled(model.items())
    with sealmem.open(tmp_path) as store:
        assert [store[key] for key in LOOKALIKES] == [model[key] for key in LOOKALIKES]
        assert spelled(store) == spelled(model)


def test_a_subclass_is_the_plain_key_that_it_equals():
    level, word = enum.IntEnum("Level", {"HIGH": 7}), enum.StrEnum("Word", {"HI": "hi"})
    point = namedtuple("Point", "x y")
    given_keys = [
        level.HIGH,
        np.int32(8),
        np.float64(2.5),
        np.True_,
        word.HI,
        point(np.uint8(1), 2.5),
    ]
    plain_keys = [7, 8, 2.5, True, "hi", (1, 2.5)]
    with sealmem.open() as store:
        table = store.create_table("t", ("key", "value"), "key")
        for key in given_keys:
            store[key] = "value"
            table.insert((key, "value"))
        assert spelled(store) == spelled(row.key for row in table) == spelled(plain_keys)


@pytest.mark.parametrize(
    ("key", "error"),
    [
        (math.nan, ValueError),
        ((1, math.nan), ValueError),
        ([1], TypeError),
        (frozenset({object()}), TypeError),
        (Decimal(1), TypeError),
        (object(), TypeError),
    ],
)
def test_what_cannot_be_a_key(key, error):
    with sealmem.open() as store:
        with pytest.raises(error):
            store[key] = 1
        assert len(store) == 0


@pytest.mark.parametrize(
    "value", [object(), [1, {2: Fraction(1)}], bytearray(1), OrderedDict(), np.array([None]), 1j]
)
def test_a_value_that_cannot_be_encoded_leaves_the_old_one(value):
    with sealmem.open() as store:
        store[1] = "old"
        with pytest.raises(TypeError, match="pickle=True"):
            store[1] = value
        assert store[1] == "old"


def nested(kind, levels, core=1):
    for _ in range(levels):
        core = kind([core])
    return core


def test_the_limits_are_where_the_docs_say():
    cycle = []
    cycle.append(cycle)
    deepest = nested(list, 200, datetime(2025, 1, 1, tzinfo=UTC))
    with sealmem.open() as store:
        store["k" * 65_000] = store[nested(tuple, 200)] = deepest
        assert store[nested(tuple, 200)] == deepest
        for key in ("k" * 65_537, b"\0" * 40_000, 1 << 600_000, ("k" * 40_000,) * 2):
            with pytest.raises(ValueError, match="64 KiB"):
                store[key] = 1
        with pytest.raises(ValueError, match="200 levels"):
            store[nested(tuple, 201)] = 1
        for value in (cycle, nested(list, 201), nested(frozenset, 201)):
            with pytest.raises(ValueError, match="200 levels"):
                store[1] = value
        with pytest.raises(ValueError, match="1 GiB"):
            store[1] = bytes(2**30 + 1)
        assert len(store) == 2


@pytest.mark.parametrize("hot_rows", [1, 100])
def test_changing_a_given_or_fetched_value_changes_nothing(hot_rows):
    with sealmem.open(hot_rows=hot_rows) as store:
        value = {"cart": [1]}
        store[1] = value
        value["cart"].append("given")
        store[2] = None
        store[1]["cart"].append("fetched")
        with store.edit(1) as editing:
            editing["cart"].append(2)
        assert store[1] == {"cart": [1, 2]}


def test_a_pickled_value_is_never_loaded_unasked(tmp_path, monkeypatch):
    with sealmem.open(tmp_path, pickle=True) as store:
        store.update(rare=[Fraction(1, 3)], plain=1)
        with pytest.raises(TypeError, match="cannot pickle"):
            store["rare"] = lambda: None
    with monkeypatch.context() as patch, sealmem.open(tmp_path) as store:
        patch.setattr("pickle.loads", lambda data: pytest.fail("unpickled"))
        with pytest.raises(sealmem.Error, match="pickle=True"):
            store["rare"]
        store.compact()
        store.check()
        assert store["plain"] == 1
    with sealmem.open(tmp_path, pickle=True) as store:
        assert store["rare"] == [Fraction(1, 3)]


@given(MSGPACK_VALUES | st.sampled_from(["x" * 40, "x" * 300, [0] * 20, dict.fromkeys(range(20))]))
def test_rows_are_the_bytes_that_msgpack_writes(tmp_path_factory, value):
    path = tmp_path_factory.mktemp("store")
    row = msgpack.packb([1, value, "patched"])
    with without_syncs(), sealmem.open(path) as store:
        table = store.create_table("t", ("id", "value", "note"), "id")
        table.insert((1, value, None))
        table.update(1, note="patched")
    if len(row) < 900:  # longer ones may be compressed
        assert row in max(path.glob("*.journal")).read_bytes()


@given(
    st.lists(st.integers() | st.floats(allow_nan=False) | st.decimals(allow_nan=False, places=30))
)
def test_an_index_orders_numbers_of_any_type_exactly(numbers):
    assert_index_sorts(
        [*numbers, Decimal("0.1"), 0.1, Decimal("-0.1"), -0.1, 2**64, -(2**64), -256]
    )


@pytest.mark.parametrize(
    "values",
    [
        TEXT,
        st.binary(),
        st.uuids(),
        st.dates(),
        st.datetimes(),
        st.datetimes(timezones=st.sampled_from([UTC, timezone(timedelta(hours=5))])),
        st.times(),
        st.timedeltas(),
        st.lists(st.integers() | st.floats(allow_nan=False), max_size=3).map(tuple),
    ],
)
@given(st.data())
def test_an_index_orders_as_python_does(values, data):
    assert_index_sorts(data.draw(st.lists(values)))


def assert_index_sorts(values):
    with sealmem.open() as store:
        table = store.create_table("t", ("id", "value"), "id", {"by_value": "value"})
        table.insert_many(enumerate(values))
        assert list(table.scan("by_value")) == sorted(enumerate(values), key=lambda row: row[1])
        for value in values[:5]:
            found = [row.id for row in table.scan("by_value", prefix=(value,))]
            assert found == [number for number, other in enumerate(values) if other == value]


@given(KEYS | st.sampled_from(["7", "None", "inf", "-1", "(1,)", '"a"', "a b", "a:1", 1 << 20_000]))
def test_a_key_is_read_back_from_its_text(key):
    assert keys_for_text(key_to_text(key))[0] == key


def test_keys_share_a_text_exactly_when_they_are_equal():
    for one in LOOKALIKES:
        for other in LOOKALIKES:
            assert (key_to_text(one) == key_to_text(other)) == (one == other), (one, other)


def test_time_keeps_its_fold_and_zone():
    moment = time(1, 30, tzinfo=PARIS, fold=1)
    with sealmem.open() as store:
        store[1] = moment
        assert (store[1].fold, store[1].tzinfo) == (1, PARIS)


def test_dicts_that_only_resemble_the_usual_one_come_back_exactly():
    usual = {"id": 1, "name": "Ana", "tags": {"id": 2, "name": "b", "tags": None}}
    lookalikes = [
        {"id": 1, "name": "Ana", "tagz": 3},
        {"id": 1, "tags": 3, "name": "Ana"},
        {"ID": 1, "name": "Ana", "tags": 3},
        {"id": 1, "nam": "e", "tags": 3},
        {"id": 1, b"name": "Ana", "tags": 3},
        {"id": 1, "näme": "Ana", 3: 3},
        {"id": 1, "name": "Ana"},
        {"": 1, "n" * 31: 2, "n" * 32: 3},
        {},
    ]
    for other in lookalikes:
        for first, second in ((usual, other), (other, usual)):
            with sealmem.open() as store:
                store.update(first=first, second=second)
                store["first"]["added"] = "to a copy"
                for _ in range(70):
                    assert repr((store["first"], store["second"])) == repr((first, second))
