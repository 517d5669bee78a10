"""Steps that make, change and read tables."""

import pytest

import sealmem
from tests.store.model.contents import COLUMNS, INDEXES, TableModel
from tests.store.model.draws import size_of
from tests.store.model.round import step

GROUPS = ("a", "b", "bb", "c" * 40)
DEFINITION = 20_000  # about what one takes, in memory or in a manifest


def has_table(round_):
    return bool(round_.model.tables)


def pick_table(round_):
    name = round_.chance.choice(list(round_.model.tables))
    return round_.store.table(name), round_.model.tables[name]


def new_row(round_, key):
    return key, round_.chance.choice(GROUPS), round_.chance.randrange(3), round_.new_value()


def some_ids(round_, model, most):
    span = round_.chance.choice([20, 20, 100_000])
    known = [*model.rows, 0]
    return [
        round_.chance.choice([round_.chance.choice(known), round_.chance.randrange(span)])
        for _ in range(round_.chance.randint(1, most))
    ]


def alter(round_, change):
    """Each is a transaction, which a full store may refuse."""
    round_.upheavals += 1
    return round_.attempt(change, DEFINITION, may_lack_room=round_.may_be_full())


@step(2)
def create_or_drop_table(round_):
    store, tables, name = round_.store, round_.model.tables, round_.chance.choice("tu")
    if name not in tables:
        indexes = dict(round_.chance.sample(sorted(INDEXES.items()), round_.chance.randint(0, 2)))
        if alter(round_, lambda: store.create_table(name, COLUMNS, "id", indexes)):
            tables[name] = TableModel(object(), indexes)
            round_.old_tables.append((store, store.table(name), tables[name].identity))
    elif round_.chance.random() < 0.3:
        round_.upheavals += 1
        if round_.attempt(lambda: store.drop_table(name), deletes=True):
            del tables[name]


@step(when=lambda round_: round_.old_tables)
def use_an_old_table(round_):
    """A handle on a table that is gone reaches no other."""
    store, table, identity = round_.chance.choice(round_.old_tables)
    if store is round_.store and identity not in [t.identity for t in round_.model.tables.values()]:
        for call in (len, lambda one: one.add_column("stray"), lambda one: one.drop_index("none")):
            with pytest.raises(sealmem.StateError):
                call(table)
        round_.forget_dropped()


@step(3, has_table)
def upsert(round_):
    table, model = pick_table(round_)
    round_.upheavals += 1
    for key in some_ids(round_, model, round_.chance.choice([5, 30, 300])):
        row = new_row(round_, key)
        if round_.attempt(lambda row=row: table.upsert(row), size_of(row) + 300):
            model.rows[key] = *row, *model.defaults


@step(when=has_table)
def insert_many(round_):
    table, model = pick_table(round_)
    rows = [new_row(round_, key) for key in set(some_ids(round_, model, 60)) - set(model.rows)]
    size = sum(map(size_of, rows))
    if round_.attempt(lambda: table.insert_many(rows), size, may_lack_room=round_.may_be_full()):
        model.rows |= {row[0]: (*row, *model.defaults) for row in rows}
        for row in rows[:1]:
            with pytest.raises(sealmem.DuplicateKeyError):
                table.insert(row)


@step(2, has_table)
def update_or_delete(round_):
    table, model = pick_table(round_)
    round_.upheavals += 1
    for key in some_ids(round_, model, 40):
        row, group = model.rows.get(key), round_.chance.choice([*GROUPS, None, None])
        assert table.get(key) == table.peek(key) == row
        if row is not None and group is None:
            if round_.attempt(lambda key=key: table.delete(key), deletes=True):
                del model.rows[key]
        elif row is not None:
            size = size_of(row) + 300
            if round_.attempt(lambda key=key, group=group: table.update(key, group=group), size):
                model.rows[key] = key, group, *row[2:]


@step(when=has_table)
def add_or_drop_index(round_):
    (table, model), name = pick_table(round_), round_.chance.choice(sorted(INDEXES))
    if name in model.indexes:
        round_.upheavals += 1
        if round_.attempt(lambda: table.drop_index(name), deletes=True):
            model.indexes = {one: INDEXES[one] for one in model.indexes if one != name}
    elif alter(round_, lambda: table.add_index(name, INDEXES[name])):
        model.indexes = model.indexes | {name: INDEXES[name]}


@step(0.5, has_table)
def add_column(round_):
    (table, model), default = pick_table(round_), round_.chance.choice([*GROUPS, None])
    name = f"added_{len(model.defaults)}"
    if alter(round_, lambda: table.add_column(name, default)):
        model.defaults += (default,)
        model.rows = {key: (*row, default) for key, row in model.rows.items()}
        for key in list(model.rows)[:1]:
            size = size_of(model.rows[key])
            if round_.attempt(lambda key=key: table.update(key, **{name: key}), size):
                model.rows[key] = *model.rows[key][:-1], key
