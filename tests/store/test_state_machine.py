"""The store against sorted dicts, with sizes so small that every tier, flush, merge, checkpoint and
kind of rollback is crossed.
"""

import shutil
import tempfile
from contextlib import ExitStack, suppress
from copy import copy
from dataclasses import replace

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from sortedcontainers import SortedDict

import sealmem
from sealmem.policies.registry import list_policies
from tests.store.faulty_files import without_syncs
from tests.store.support import MODES, TINY, noise, set_clock, tuned

KEYS = st.integers(0, 25) | st.sampled_from(
    [
        "a",
        "",
        "a\0",
        "ab",
        "k" * 1100,
        b"a",
        (1, "x"),
        (1, "xy", 2),
        (1,),
        (2,),
        None,
        2.5,
        True,
        2**70,
    ]
)
VALUES = (
    st.integers()
    | st.integers(0, 400).map(lambda size: "ab" * size)
    | st.integers(0, 300).map(lambda size: noise(size, size))
    | st.sampled_from([noise(1, 70_000), {"list": [1, (2, 3)]}])
)
IDS = st.integers(0, 20)
GROUPS = st.sampled_from(["a", "b", "bb", "c" * 40])


INDEXES = {"by_group": ("group",), "by_both": ("group", "rank")}
COLUMNS = ("id", "group", "rank", "value")
EXPIRES = st.none() | st.integers(0, 6)
MODEL = ("mapping", "deadlines", "may_linger", "rows", "indexes", "defaults")
LIMITS = st.none() | st.integers(0, 5)


class Rollback(Exception):
    pass


def order(key):
    """As the manual has it: None, numbers, text, bytes, tuples."""
    kinds = (type(None), (int, float), str, bytes, tuple)
    rank = next(rank for rank, kind in enumerate(kinds) if isinstance(key, kind))
    return rank, tuple(map(order, key)) if rank == 4 else key or 0 if rank == 0 else key


def between(model, start, stop, reverse):
    keys = model.irange_key(start, stop, inclusive=(True, False), reverse=reverse)
    return [(key, model[key]) for key in keys]


class StoreAgainstDicts(RuleBasedStateMachine):
    def __init__(self, durable, window=0, **options):
        super().__init__()
        self.cleanup = ExitStack()
        self.cleanup.enter_context(tuned(replace(TINY, births_window=window)))
        self.cleanup.enter_context(without_syncs())
        self.clock = self.cleanup.enter_context(set_clock())
        self.path = self.cleanup.enter_context(tempfile.TemporaryDirectory()) if durable else None
        spills = options["overflow"] in ("tiered", "disk")
        self.options = {"memory": "256KiB" if spills else "16MiB", "hash_seed": 1, **options}
        self.store = sealmem.open(self.path, **self.options)
        self.mapping, self.rows, self.open = SortedDict(order), None, []
        self.deadlines, self.indexes, self.defaults = {}, {}, ()
        self.may_linger = 0  # at most so many expired keys have yet to be removed
        self.create_or_drop_table()

    def teardown(self):
        with self.cleanup, self.store:
            self.matches()

    @rule(key=KEYS, value=VALUES)
    def put(self, key, value):
        self.store[key] = self.mapping[key] = value
        self.deadlines.pop(key, None)

    @rule(key=KEYS, value=VALUES, expire=EXPIRES)
    def set(self, key, value, expire):
        self.store.set(key, value, expire)
        self.mapping[key] = value
        self.note_expiry(key, expire)

    @rule(first=st.integers(0, 25), expire=EXPIRES)
    def touch_many(self, first, expire):
        for key in range(first, first + 6):
            assert self.store.touch(key, expire) == (key in self.mapping)
            if key in self.mapping:
                self.note_expiry(key, expire)

    def note_expiry(self, key, expire):
        self.deadlines[key] = float("inf") if expire is None else self.clock.now + expire
        self.wait(0)

    @rule(seconds=st.integers(1, 4))
    def wait(self, seconds):
        self.clock.now += seconds
        for key in [key for key, moment in self.deadlines.items() if moment <= self.clock.now]:
            del self.deadlines[key]
            self.may_linger += self.mapping.pop(key, "absent") != "absent"

    @rule()
    def expire(self):
        lingering = len(self.store) - len(self.mapping)
        assert self.store.expire() == lingering
        assert len(self.store) == len(list(self.store)) == len(self.mapping)
        self.may_linger = 0

    @rule(key=KEYS, seconds=st.integers(0, 2))
    def edit(self, key, seconds):
        """It keeps the expiry, even if that comes meanwhile."""
        if key not in self.mapping:
            self.deadlines.pop(key, None)
        with self.store.edit(key, {"list": []}) as value:
            if isinstance(value, dict):
                value["list"].append(seconds)
            self.mapping[key] = value
            self.wait(seconds)
            self.store.expire()

    @precondition(lambda self: "when_full" in self.options and not self.open)
    @rule(way=st.sampled_from(["plain", "commit", "rollback"]))
    def overfill(self, way):
        """Rows only go, each one is counted, and a rollback brings back none."""
        self.expire()
        store, before, count = self.store, self.store.stats().dropped, 0
        while store.stats().dropped == before or count % 4:
            count += 1
            with ExitStack() as block:
                if way != "plain" and count % 2:
                    block.enter_context(suppress(Rollback))
                    block.enter_context(store.transaction())
                store["filler", count] = noise(count, 900_000)
                if way == "rollback" and count % 2:
                    raise Rollback
        written = count // 2 if way == "rollback" else count
        kept = sum(store.pop(("filler", n + 1), None) is not None for n in range(count))
        gone = [key for key in self.mapping if key not in store]
        assert store.stats().dropped - before == written - kept + len(gone)
        for key in gone:
            del self.mapping[key]
        self.matches()

    @rule(first=st.integers(0, 25), size=st.integers(0, 60), compressible=st.booleans())
    def put_many(self, first, size, compressible):
        for key in range(first, first + 12):
            self.put(key, b"x" * size if compressible else noise(key, size))
            if self.rows is not None:
                self.upsert(key, "abc"[key % 3], size)

    @rule(key=KEYS)
    def get(self, key):
        assert self.store.peek(key, "absent") == self.mapping.get(key, "absent")
        assert self.store.get(key, "absent") == self.mapping.get(key, "absent")

    @rule(key=KEYS)
    def pop(self, key):
        assert self.store.pop(key, "absent") == self.mapping.pop(key, "absent")

    @precondition(lambda self: self.mapping)
    @rule()
    def popitem(self):
        key, value = self.store.popitem()
        assert self.mapping.pop(key) == value

    @rule()
    def clear(self):
        self.store.clear()
        self.mapping = SortedDict(order)

    @rule()
    def create_or_drop_table(self):
        if self.rows is None:
            self.store.create_table("t", COLUMNS, "id", INDEXES)
            self.indexes, self.defaults = INDEXES, ()
        else:
            self.store.drop_table("t")
        self.rows = SortedDict(order) if self.rows is None else None

    @precondition(lambda self: self.rows is not None)
    @rule(key=IDS, group=GROUPS, value=VALUES)
    def upsert(self, key, group, value):
        self.store.table("t").upsert((key, group, len(self.rows) % 3, value))
        self.rows[key] = key, group, len(self.rows) % 3, value, *self.defaults

    @precondition(lambda self: self.rows is not None)
    @rule(name=st.sampled_from(sorted(INDEXES)))
    def add_or_drop_index(self, name):
        if name in self.indexes:
            self.store.table("t").drop_index(name)
        else:
            self.store.table("t").add_index(name, INDEXES[name])
        self.indexes = {n: INDEXES[n] for n in INDEXES if (n in self.indexes) != (n == name)}

    @precondition(lambda self: self.rows is not None)
    @rule(default=GROUPS | st.none(), key=IDS)
    def add_column(self, default, key):
        table, name = self.store.table("t"), f"added_{len(self.defaults)}"
        table.add_column(name, default)
        self.defaults += (default,)
        self.rows = SortedDict(order, {key: (*row, default) for key, row in self.rows.items()})
        if key in self.rows:
            table.update(key, **{name: key})
            self.rows[key] = *self.rows[key][:-1], key

    @precondition(lambda self: self.rows)
    @rule(data=st.data(), group=GROUPS, deletes=st.booleans())
    def update_or_delete(self, data, group, deletes):
        key = data.draw(st.sampled_from(sorted(self.rows)))
        if deletes:
            self.store.table("t").delete(key)
            del self.rows[key]
        else:
            self.store.table("t").update(key, group=group)
            self.rows[key] = key, group, *self.rows[key][2:]

    @rule(start=KEYS, stop=KEYS, reverse=st.booleans(), limit=LIMITS)
    def scan_keys(self, start, stop, reverse, limit):
        bounds = [None if key is None else order(key) for key in (start, stop)]
        found = self.store.scan(start=start, stop=stop, reverse=reverse, limit=limit)
        assert list(found) == between(self.mapping, *bounds, reverse)[:limit]

    @rule(text=st.sampled_from(["", "a", "a\0", "x"]), reverse=st.booleans())
    def scan_beginnings(self, text, reverse):
        def begins(key):
            return isinstance(key, str) and key.startswith(text)

        every = between(self.mapping, None, None, reverse)
        found = self.store.scan(starts_with=text, reverse=reverse)
        assert list(found) == [item for item in every if begins(item[0])]
        ones = [item for item in every if isinstance(item[0], tuple) and item[0][0] == 1]
        assert list(self.store.scan(prefix=(1,), reverse=reverse)) == ones
        found = self.store.scan(prefix=1, starts_with=text, reverse=reverse)
        assert list(found) == [item for item in ones if item[0][1:] and begins(item[0][1])]

    @rule(reverse=st.booleans(), value=VALUES, shift=st.integers(-3, 3))
    def change_during_a_scan(self, reverse, value, shift):
        """It sees the changes ahead of it, and none behind."""
        left = 0, 26
        for key, found in self.store.scan(start=0, stop=26, reverse=reverse):
            assert (key, found) == between(self.mapping, *map(order, left), reverse)[0]
            left = (left[0], key) if reverse else (key + 0.001, 26)
            self.put(int(key) + shift, value) if int(key) % 3 else self.pop(int(key) + shift)
        assert not between(self.mapping, *map(order, left), reverse)

    @precondition(lambda self: self.rows is not None)
    @rule(start=IDS, stop=IDS, reverse=st.booleans(), limit=LIMITS)
    def scan_table(self, start, stop, reverse, limit):
        found = self.store.table("t").scan(start=start, stop=stop, reverse=reverse, limit=limit)
        wanted = between(self.rows, order(start), order(stop), reverse)
        assert list(found) == [row for _, row in wanted][:limit]

    @precondition(lambda self: self.rows is not None)
    @rule(name=st.sampled_from(sorted(INDEXES)), group=GROUPS, reverse=st.booleans())
    def scan_index(self, name, group, reverse):
        if name not in self.indexes:
            self.add_or_drop_index(name)
        table, width = self.store.table("t"), len(INDEXES[name])
        entries = SortedDict(
            tuple, {(*row[1 : 1 + width], row[0]): row for row in self.rows.values()}
        )
        for arguments, low, high in (
            ({"start": group}, (group,), None),
            ({"stop": group}, None, (group,)),
            ({"prefix": group}, (group,), (group + "\0",)),
            ({"starts_with": group[0]}, (group[0],), (chr(ord(group[0]) + 1),)),
        ):
            wanted = [row for _, row in between(entries, low, high, reverse)]
            assert list(table.scan(name, reverse=reverse, **arguments)) == wanted

    @rule()
    def begin(self):
        transaction = self.store.transaction()
        transaction.__enter__()
        self.open.append((transaction, {name: copy(getattr(self, name)) for name in MODEL}))

    def go_back_to(self, model):
        vars(self).update(model)
        self.wait(0)

    @precondition(lambda self: self.open)
    @rule(commits=st.booleans())
    def end(self, commits):
        transaction, model = self.open.pop()
        if commits:
            transaction.__exit__(None, None, None)
        else:
            transaction.__exit__(Rollback, Rollback(), None)
            self.go_back_to(model)
        self.matches()

    @rule(first=st.integers(0, 25), key=KEYS)
    def change_and_roll_back(self, first, key):
        self.begin()
        self.put_many(first, 50, first % 2)
        self.pop(key)
        self.end(commits=False)

    @precondition(lambda self: not self.open)
    @rule()
    def compact(self):
        self.store.compact()

    @precondition(lambda self: self.path)
    @rule(killed=st.booleans())
    def reopen(self, killed):
        if killed:
            copied = self.cleanup.enter_context(tempfile.TemporaryDirectory())
            self.path = shutil.copytree(self.path, copied, dirs_exist_ok=True)
        self.store.close()
        if self.open:
            self.go_back_to(self.open[0][1])
            self.open = []
        self.store = sealmem.open(self.path, **self.options)
        self.matches()

    def matches(self):
        assert repr(list(self.store.scan())) == repr(list(self.mapping.items()))
        assert self.store.tables() == ([] if self.rows is None else ["t"])
        if self.rows is not None:
            assert self.store.table("t").indexes == self.indexes
            assert list(self.store.table("t")) == list(self.rows.values())

    @invariant()
    def is_sound(self):
        self.store.check()
        stats = self.store.stats()
        assert 0 <= stats.rows - len(self.mapping) - len(self.rows or ()) <= self.may_linger
        assert min(stats.hot_rows, stats.warm_rows, stats.cold_rows) >= 0
        assert stats.memory_bytes <= stats.memory_budget


def run(examples, durable, **options):
    run_state_machine_as_test(
        lambda: StoreAgainstDicts(durable, **options),
        settings=settings(max_examples=examples, stateful_step_count=40),
    )


@pytest.mark.parametrize("durable", [False, True])
@pytest.mark.parametrize("overflow", MODES)
def test_every_mode(overflow, durable):
    run(25, durable, overflow=overflow, hot_rows=5)


@pytest.mark.parametrize("place", ["temporary", "durable", "shared"])
@pytest.mark.parametrize("overflow", MODES)
def test_a_store_that_drops(overflow, place):
    limit = {"max_disk": "8MiB"} if overflow in ("tiered", "disk") else {"memory": "8MiB"}
    options = {"overflow": overflow, "shared": place == "shared", "when_full": "drop", **limit}
    run(4, place != "temporary", hot_rows=5, **options)


@pytest.mark.parametrize("overflow", ["tiered", "compress"])
def test_scans_that_sort_a_window_of_the_keys_at_a_time(overflow):
    run(15, False, overflow=overflow, hot_rows=12, window=1)


@pytest.mark.parametrize("policy", [info.name for info in list_policies() if info.online])
@pytest.mark.parametrize("hot_rows", [1, 7])
def test_every_policy(policy, hot_rows):
    run(4, False, overflow="tiered", policy=policy, hot_rows=hot_rows)
