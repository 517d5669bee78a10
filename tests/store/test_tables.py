import pickle

import pytest

import sealmem

PEOPLE = [(1, "Ana", "Recife"), (2, "Bia", "Natal"), (3, "Ana", "Natal"), (4, "Caio", None)]


@pytest.fixture
def store():
    with sealmem.open(hot_rows=2) as store:
        yield store


@pytest.fixture
def users(store):
    table = store.create_table("users", ("id", "name", "city"), "id", {"by_city": ("city", "name")})
    table.insert_many(PEOPLE)
    return table


def ids(rows):
    return [row.id for row in rows]


def test_rows_are_named_tuples(users):
    assert users[1] == pickle.loads(pickle.dumps(users[1])) == (1, "Ana", "Recife")
    assert users.get(2, columns=["city", "id"])._asdict() == {"city": "Natal", "id": 2}
    assert users.get(2, "name").name == "Bia"
    assert (users.get(9), 9 in users, 1.0 in users, len(users)) == (None, False, True, 4)
    assert sorted(users) == PEOPLE


def test_changing_rows(users):
    users.update(1, city="Natal", name="Zé")
    users.upsert({"city": "Belém", "name": "Bia", "id": 2})
    users.delete(3)
    assert list(users.scan("by_city")) == [PEOPLE[3], (2, "Bia", "Belém"), (1, "Zé", "Natal")]
    for call in (users.__getitem__, users.delete, users.update, users.tier):
        with pytest.raises(KeyError):
            call(3)


def test_scans(users):
    assert ids(users.scan("by_city")) == [4, 3, 2, 1]
    assert ids(users.scan("by_city", prefix=("Natal",), reverse=True)) == [2, 3]
    assert ids(users.scan("by_city", prefix="Nat")) == []
    assert ids(users.scan("by_city", start=("Natal", "B"), stop="Recife")) == [2]
    assert ids(users.scan("by_city", prefix="Natal", stop=("Natal", "Bia"))) == [3]
    assert ids(users.scan("by_city", start="Z", stop="A")) == []
    assert list(users.scan("by_city", reverse=True, limit=2, columns="name")) == [
        ("Ana",),
        ("Bia",),
    ]
    assert [len(list(users.scan(limit=limit))) for limit in (0, 3, 9)] == [0, 3, 4]


def test_a_key_of_several_columns(store):
    lines = store.create_table("lines", ("note", "key", "number"), key=("number", "key"))
    lines.insert(("first", "a", 1))
    lines.update((1, "a"), note="changed")
    assert lines[1, "a"] == ("changed", "a", 1)
    with pytest.raises(ValueError, match=r"a tuple \(number, key\)"):
        lines.get(1)


def test_insert_many_is_all_or_nothing(users):
    with pytest.raises(sealmem.DuplicateKeyError, match="users already has a row with the key 2"):
        users.insert_many([(5, "Eva", "Natal"), (2, "Bia", "Again")])
    assert sorted(users) == PEOPLE


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda t: t.update(1, town="x"), ValueError, "accepted: id, name, city"),
        (lambda t: t.get(1, columns=("town",)), ValueError, "accepted: id, name, city"),
        (lambda t: t.insert({"id": 5, "town": 1}), ValueError, "accepted: id, name, city"),
        (lambda t: t.insert({"id": 5}), ValueError, "also needs name, city"),
        (lambda t: t.insert((5, "Eva")), ValueError, "has 3 values"),
        (lambda t: t.insert("abc"), TypeError, "a tuple, a list or a dict"),
        (lambda t: t.update(1, id=5), ValueError, "part of the key"),
        (lambda t: t.update(1, city=["a list"]), TypeError, "cannot index"),
        (lambda t: t.update(1, city=float("nan")), ValueError, "NaN"),
        (lambda t: t.update(1, city="x" * 2000), ValueError, "limit is 2000"),
        (lambda t: t.scan("by_town"), ValueError, "accepted: by_city"),
        (lambda t: t.scan(prefix=(1, 2)), ValueError, "more values than the key"),
        (lambda t: t.scan(prefix=1, starts_with="a"), ValueError, "a column after the prefix"),
        (lambda t: t.scan("by_city", starts_with=1), TypeError, "str or bytes, not int"),
        (lambda t: t.scan("by_city", prefix=(1, 2, 3)), ValueError, "more values"),
        (lambda t: t.scan(limit=-1), ValueError, "from 0 up"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(store, users, call, error, message):
    with pytest.raises(error, match=message):
        call(users)
    store.check()
    assert sorted(users) == PEOPLE


@pytest.mark.parametrize(
    ("columns", "key", "indexes"),
    [
        ((), "a", {}),
        ("aa", "b", {}),
        (("a", "a"), "a", {}),
        ("class", "class", {}),
        ("a", "a", {"i": "b"}),
    ],
)
def test_a_bad_definition_makes_no_table(store, columns, key, indexes):
    with pytest.raises(ValueError, match="column"):
        store.create_table("t", columns, key, indexes)
    assert store.tables() == []


def test_making_finding_and_dropping_tables(store, users):
    same = ("users", users.columns, users.key, users.indexes)
    with pytest.raises(ValueError, match="exist_ok"):
        store.create_table(*same)
    with pytest.raises(ValueError, match="exists, but as"):
        store.create_table("users", "id", "id", exist_ok=True)
    assert len(store.create_table(*same, exist_ok=True)) == len(store.table("users")) == 4
    store[1] = "in the mapping"
    store.clear()
    assert (len(store), store.stats().rows, users.stats().rows) == (0, 4, 4)
    store.drop_table("users")
    with pytest.raises(KeyError, match="no table 'users'"):
        store.table("users")
    assert len(store.create_table(*same)) == 0
    with pytest.raises(sealmem.Error, match="was dropped"):
        users.get(1)


def test_a_scan_allows_the_changes_that_cannot_mislead_it(users):
    for row in users.scan("by_city", prefix="Natal"):
        users.update(row.id, city="Olinda")
    for row in users.scan("by_city", prefix="Olinda"):
        users.delete(row.id)
    assert ids(users.scan("by_city")) == [4, 1]


@pytest.mark.parametrize(("moved", "city"), [(3, "Zurich"), (1, "Aracaju")])
def test_a_row_that_crosses_a_scan_is_an_error(users, moved, city):
    rows = users.scan("by_city", start="A")
    assert next(rows).id == 3
    users.update(moved, city=city)
    with pytest.raises(RuntimeError, match="twice or never"):
        next(rows)


def test_a_large_index_grows_and_shrinks(store):
    table = store.create_table("t", ("id", "rank"), "id", {"by_rank": "rank"})
    rows = [(number, f"{number * 7919 % 10007:0{1 + number % 900}}") for number in range(6000)]
    table.insert_many(rows)
    full = table.stats().index_bytes
    for key, _ in rows[600:]:
        table.delete(key)
    store.check()
    assert list(table.scan("by_rank")) == sorted(rows[:600], key=lambda row: row[1])
    assert table.stats().index_bytes < full / 4
