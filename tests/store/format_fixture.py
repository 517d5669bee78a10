"""What the stores in formats/ hold. They were written by released versions, and never change.

A new format version adds its own with `python -m tests.store.format_fixture`.
"""

import shutil
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np

import sealmem
from sealmem.store.durability.manifest import FORMAT_VERSION
from tests.store.support import SMALL_FILES, set_clock, tuned

FOLDER = Path(__file__).parent / "formats"
KEYS = [
    *(
        None,
        True,
        -7,
        2**70,
        -(2**70),
        2.5,
        float("inf"),
        "text",
        "é\0\ud800",
        b"\0bytes",
        (1, ("a", 2.0)),
    ),
    *(UUID(int=5), date(2024, 2, 29), datetime(2024, 1, 1), datetime(2024, 1, 1, tzinfo=UTC)),
    datetime(2025, 10, 26, 2, 30, tzinfo=ZoneInfo("Europe/Paris"), fold=1),
    "a key that is longer than one word of the hash",
]
VALUES = [
    *KEYS,
    *([1, [2]], {"a": {1: 2}}, {1}, frozenset({2}), Decimal("1.50"), timedelta(1, 2, 3)),
    time(1, 2, 3, 4, timezone(timedelta(hours=-3), "Recife")),
]
MAPPING = (
    {key: number for number, key in enumerate(KEYS)}
    | {f"value {number}": value for number, value in enumerate(VALUES)}
    | {"large": "compressible " * 6000}
)
ROWS = [(number % 3, number, f"name {number % 7}", Decimal(number) / 10) for number in range(120)]
ARRAY = np.array([[(1, "2024-02-29"), (2, "NaT")]] * 2, [("n", ">i2"), ("at", "M8[D]")], order="F")
SINCE_FORMAT_2 = {"numpy": [ARRAY, np.float32(1.5), np.str_("a")], "expires": "in a thousand years"}
WRITTEN_AT, THOUSAND_YEARS = 1_700_000_000.0, 1000 * 365 * 86400


def write(version):
    closed, killed = FOLDER / f"{version}-closed", FOLDER / f"{version}-killed"
    options = {"hash_seed": 20261221, "when_full": "drop"}  # which gives each row a stamp
    with tuned(SMALL_FILES), set_clock() as clock, sealmem.open(closed, **options) as store:
        clock.now = WRITTEN_AT
        store["cleared"] = store.create_table("dropped", "id", "id").insert((1,))
        store.clear()
        store.drop_table("dropped")
        store.update(dict.fromkeys(MAPPING, "stale"), deleted=1)
        store.compact()
        indexes = {"by_name": "name", "by_price": "price"}
        table = store.create_table("t", ("a", "b", "name", "price"), ("a", "b"), indexes)
        table.insert_many(ROWS)
        with store.transaction():
            store.update(MAPPING)
        del store["deleted"]
        store.update(SINCE_FORMAT_2)
        store.touch("expires", THOUSAND_YEARS)
        store.set("expired", 1, expire=1)
        grown = store.create_table("grown", "id", "id")
        grown.insert((1,))
        grown.add_column("added", "default")
        grown.insert((2, "given"))
        grown.add_index("by_added", "added")
        table.update((0, 0), name="moved")
        table.update((0, 0), name=ROWS[0][2])
        shutil.copytree(closed, killed)
    for path in (closed, killed):
        (path / "sealmem.signal").unlink()
    with open(max(killed.glob("*.journal")), "ab") as file:
        file.write(b"an unfinished frame")


def assert_whole(store, version=1):
    store.check()
    mapping = MAPPING | (SINCE_FORMAT_2 if version >= 2 else {})
    assert sorted(map(repr, store.items())) == sorted(map(repr, mapping.items()))
    assert all(store[key] == value for key, value in MAPPING.items())
    assert store.tables() == ["t", "grown"][:version]
    if version >= 2:
        assert list(store.table("grown").scan("by_added")) == [(1, "default"), (2, "given")]
        with set_clock() as clock:
            clock.now = WRITTEN_AT + THOUSAND_YEARS
            assert "expires" not in store
    table = store.table("t")
    assert [table[row[:2]] for row in ROWS] == list(table.scan("by_price")) == ROWS
    assert list(table.scan("by_name")) == sorted(ROWS, key=lambda row: (row[2], row[:2]))


if __name__ == "__main__":
    write(FORMAT_VERSION)
