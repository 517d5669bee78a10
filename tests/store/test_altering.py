from contextlib import suppress
from fractions import Fraction

import pytest

import sealmem
from tests.store.support import MODES, noise


@pytest.mark.parametrize("place", ["temporary", "durable", "shared"])
@pytest.mark.parametrize("overflow", MODES)
def test_changes_commit_and_roll_back(tmp_path, place, overflow):
    path, memory = None if place == "temporary" else tmp_path, 1 if overflow in MODES[:2] else 16
    with sealmem.open(
        path, overflow=overflow, shared=place == "shared", memory=memory << 20
    ) as store:
        table = store.create_table("t", ("id", "name"), "id")
        table.insert_many((n, f"{-n % 6000:0200}") for n in range(6000))
        with suppress(ZeroDivisionError), store.transaction():
            table.add_column("lost", 1)
            table.add_index("by_name", ("lost", "name"))
            table.update(5, lost=2)
            raise ZeroDivisionError
        assert (table.columns, table.indexes, len(table[5])) == (("id", "name"), {}, 2)
        table.add_column("rank", 0)
        table.add_index("by_name", ("rank", "name"))
        table.update(5, rank=-1)
        assert [row.id for row in table.scan("by_name", limit=3)] == [5, 0, 5999]
        store.check()
        table.drop_index("by_name")
        store.compact()
        store.check()


def test_adding_a_column_rewrites_no_row(tmp_path):
    with sealmem.open(tmp_path, memory="1MiB") as store:
        table = store.create_table("t", ("id", "data"), "id")
        table.insert_many((n, noise(n, 1000 if n else 99_000)) for n in range(3000))
        store.compact()
        before = store.stats()
        table.add_column("tags", [])
        assert store.stats().disk_bytes - before.disk_bytes < 1000
        table[0].tags.append("only in the copy")
        table.insert_many([(-1, b""), {"id": -2, "data": b""}, (-3, b"", ["given"])])
    with sealmem.open(tmp_path) as store:
        table = store.create_table("t", ("id", "data"), "id", exist_ok=True)
        assert [row.tags for row in table.scan(limit=5)] == [["given"], [], [], [], []]


def test_bad_changes_are_named_and_change_nothing():
    with sealmem.open(pickle=True) as store:
        table = store.create_table("t", ("id", "a", "b", "c"), "id", {"old": "id"})
        table.insert_many([(1, 1, 1, 1), (2, [], Fraction(1), "x" * 3000)])
        for error, message, change, *arguments in (
            (TypeError, "key 2 .* list", table.add_index, "new", "a"),
            (TypeError, "key 2 .* pickled", table.add_index, "new", "b"),
            (sealmem.InputError, "key 2 .* limit", table.add_index, "new", "c"),
            (sealmem.InputError, "'d'", table.add_index, "new", "d"),
            (sealmem.InputError, "already has an index 'old'", table.add_index, "old", "a"),
            (sealmem.InputError, "'new'", table.drop_index, "new"),
            (sealmem.InputError, "already has a column 'a'", table.add_column, "a"),
            (sealmem.InputError, "'two words'", table.add_column, "two words"),
            (sealmem.InputError, "default of d", table.add_column, "d", bytes(70_000)),
        ):
            with pytest.raises(error, match=message):
                change(*arguments)
        assert (len(table.columns), list(table.indexes)) == (4, ["old"])
        store.check()


def test_a_running_scan_meets_a_change():
    with sealmem.open() as store:
        table = store.create_table("t", ("id", "a"), "id", {"by_a": "a"})
        table.insert_many([(1, 1), (2, 2)])
        narrow, by_a = table.scan(), table.scan("by_a")
        table.drop_index("by_a")
        with suppress(ZeroDivisionError), store.transaction():
            table.add_column("b")
            wide = table.scan()
            assert (next(narrow), next(wide)) == ((1, 1), (1, 1, None))
            raise ZeroDivisionError
        assert next(narrow) == (2, 2)
        for scan, message in ((by_a, "index was dropped"), (wide, "column was rolled back")):
            with pytest.raises(RuntimeError, match=message):
                next(scan)
