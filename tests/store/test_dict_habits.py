"""What people do with a dict, and what they are told when the store cannot do it."""

import ast
import importlib
import math
import pickle
import re
from datetime import UTC, date, datetime, time
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import cachetools
import numpy as np
import pandas as pd
import pytest
from zict.tests.utils_test import check_mapping

import sealmem

NOON = datetime(2024, 1, 1, 12)


@pytest.fixture
def store():
    with sealmem.open(hot_rows=3) as store:
        yield store


def test_zicts_check(store):
    check_mapping(store)


def test_cpythons_mapping_protocol():
    protocol = pytest.importorskip("test.mapping_tests").BasicTestMappingProtocol
    case = type("Case", (protocol,), {"type2test": staticmethod(sealmem.open)})
    names = [name for name in dir(protocol) if name.startswith("test_")]
    assert len(names) > 10
    for name in names:
        case(name).debug()


@pytest.mark.parametrize(
    "key",
    [object(), (1, object()), math.nan, "x" * 70_000, Decimal("0.1"), int, pd.NaT, time(1)],
    ids=type,
)
def test_a_hashable_that_cannot_be_a_key_is_absent(store, key):
    table = store.create_table("t", ("a", "b"), ("a", "b"))
    assert (key in store, store.get(key, 1), store.pop(key, 2)) == (False, 1, 2)
    assert ((key, 1) in table, table.get((key, 1))) == (False, None)
    for call in (store.__getitem__, store.__delitem__, store.tier, lambda k: table.delete((k, 1))):
        with pytest.raises(KeyError):
            call(key)
    with pytest.raises((TypeError, ValueError)):
        store.setdefault(key)


def test_an_unhashable_key_is_still_an_error(store):
    with pytest.raises(TypeError, match="type list"):
        store.get((1, []))


def test_a_lookup_finds_the_key_that_it_equals(store):
    store.update({1: "one", (0.5, b"x"): "pair"})
    assert store[Decimal(1)] == store[Fraction(2, 2)] == store[1 + 0j] == "one"
    assert store[Decimal("0.5"), memoryview(b"x")] == "pair"


def test_a_frozenset_is_a_key(store):
    keys = [frozenset(), frozenset({1, "a", (2, frozenset({None}))}), (frozenset({2.5}), 1)]
    store.update(dict.fromkeys(keys, 1))
    store[frozenset({"a", True, (2.0, frozenset({None}))})] = 2
    assert dict(store) == dict(zip(keys, (1, 2, 1), strict=True))


@pytest.mark.parametrize("key", [cachetools.keys.hashkey, cachetools.keys.typedkey])
def test_cachetools_with_keyword_arguments(tmp_path, key):
    calls = []
    for _ in range(2):
        with sealmem.open(tmp_path, pickle=True) as store:
            add = cachetools.cached(store, key)(lambda a, b: calls.append(a) or (a, b))
            assert add(1, b=None) == add(1, b=None) == (1, None)
            assert list(store) == [key(1, b=None)]
    assert calls == [1]
    with sealmem.open() as store, pytest.raises(TypeError, match="only with pickle=True"):
        cachetools.cached(store, key)(dict)(b=1)


def test_only_what_can_be_imported_by_name_is_a_key():
    with sealmem.open(pickle=True) as store:
        store.update({len: 1, math.sin: 2, Decimal: 3, importlib.import_module: 4})
        assert [store[key] for key in (len, math.sin, Decimal)] == [1, 2, 3]
        for key in (lambda: 1, [].append, type("int", (), {"__module__": "builtins"})):
            with pytest.raises(TypeError, match="cannot be imported by that name"):
                store[key] = 1


@pytest.mark.parametrize("durable", [False, True])
def test_draining_from_the_front_passes_no_dead_row_twice(tmp_path, durable):
    with sealmem.open(tmp_path if durable else None, memory="256KiB") as store:
        store.update((f"{number:050}", number) for number in range(20_000))
        before = store.stats().disk_reads
        while store:
            del store[next(iter(store))]
        assert store.stats().disk_reads - before < 3 * 20_000


@pytest.mark.parametrize(
    ("stored", "bound", "message"),
    [
        (NOON.replace(tzinfo=UTC), NOON, "naive datetimes cannot be compared with the aware"),
        (NOON.replace(tzinfo=UTC), NOON.date(), "dates cannot be compared with the aware"),
        (date(2024, 1, 1), NOON, "naive datetimes cannot be compared with the dates"),
        (5, "5", "strings cannot be compared with the numbers"),
        ("a", b"a", "bytes cannot be compared with the strings"),
        ((1, NOON), (1, NOON.date()), "dates cannot be compared with the naive"),
    ],
)
def test_a_bound_that_cannot_be_compared_says_why(store, stored, bound, message):
    table = store.create_table("t", ("kind", "at"), ("kind", "at"), {"by_at": "at"})
    assert list(table.scan("by_at", start=(bound,))) == []
    table.insert_many([("x", stored), ("x", None)])
    for side in ("start", "stop"):
        for index, values in (("by_at", (bound,)), (None, ("x", bound))):
            with pytest.raises(ValueError, match=f"{side} has .*{message}"):
                table.scan(index, **{side: values})
    assert list(table.scan("by_at", start=(stored,))) == [("x", stored)]


def test_mixed_kinds_may_be_bounded_by_any_of_them(store):
    table = store.create_table("t", "id", "id")
    table.insert_many([(1,), ("a",), (NOON,)])
    assert list(table.scan(start=0.5, stop="b")) == [(1,), ("a",)]
    store.update({("seen", NOON): 1, 5: 2})
    assert list(store.scan(start="", stop="z")) == []
    with pytest.raises(ValueError, match="aware datetimes cannot be compared with the naive"):
        store.scan(start=("seen", NOON.replace(tzinfo=UTC)))


@pytest.mark.parametrize(("module", "name"), [("mapping", "KeyValues"), ("table", "Table")])
def test_a_type_checker_sees_only_what_exists(store, module, name):
    instance = store if module == "mapping" else store.create_table("t", "id", "id")
    tree = ast.parse((Path(sealmem.__file__).parent / "store" / f"{module}.py").read_text())
    [kind] = [node for node in tree.body if getattr(node, "name", "") == name]
    seen = {node.name for node in kind.body if isinstance(node, ast.FunctionDef)}
    seen.update(re.findall(r"\bself\.(\w+)", ast.unparse(kind)))
    assert "get" in seen
    assert [one for one in seen if not one.startswith("_") and not hasattr(instance, one)] == []


def test_rows_hash_as_tuples_do(store):
    table = store.create_table("t", ("id", "name"), "id")
    table.insert((1, "Ana"))
    assert table[1] in {(1, "Ana")}
    assert table.get(1, "name") in {("Ana",)}


def test_messages_name_the_cause(store):
    table = store.create_table("t", ("id", "at"), "id", {"by_at": "at"})
    with pytest.raises(TypeError, match=r"type numpy\.dtypes\.BoolDType;"):
        store[1] = np.dtype(bool)
    with pytest.raises(TypeError, match=r"type fractions\.Fraction;"):
        store[Fraction(1, 3)] = 1
    with pytest.raises(ValueError, match=r"NaT cannot be a key or be indexed.*use None"):
        table.insert((1, pd.NaT))
    with pytest.raises(TypeError, match="or a table can be pickled only if"):
        pickle.dumps(table)


@pytest.mark.parametrize("memory", ["256KiB", "1MiB", "1.5MiB", "10MiB"])
def test_the_budget_that_is_needed_never_reads_as_the_one_given(memory):
    store = sealmem.open(memory=memory, overflow="none")
    with store, pytest.raises(sealmem.MemoryBudgetError) as full:
        store.update((number, bytes(500)) for number in range(10**6))
    needed, given = re.search(r"at least (.+), and it is (.+)", str(full.value)).groups()
    assert sealmem.parse_size(needed) > sealmem.parse_size(given)
