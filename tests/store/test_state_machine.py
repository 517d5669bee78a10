"""The store against dicts, with sizes so small that every tier and rollback is crossed."""

import copy
import shutil
import tempfile
from contextlib import ExitStack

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

import sealmem
from sealmem.policies.registry import list_policies
from tests.store.faulty_files import without_syncs
from tests.store.support import MODES, TINY, noise, tuned

KEYS = st.integers(0, 25) | st.sampled_from(["a", "", b"a", (1, "x"), None, 2.5, True, 2**70])
VALUES = (
    st.integers()
    | st.integers(0, 400).map(lambda size: "ab" * size)
    | st.integers(0, 300).map(lambda size: noise(size, size))
    | st.sampled_from([noise(1, 70_000), {"list": [1, (2, 3)]}])
)
IDS = st.integers(0, 20)
GROUPS = st.sampled_from(["a", "b", "bb", "c" * 40])


class Rollback(Exception):
    pass


class StoreAgainstDicts(RuleBasedStateMachine):
    def __init__(self, durable, **options):
        super().__init__()
        self.cleanup = ExitStack()
        self.cleanup.enter_context(tuned(TINY))
        self.cleanup.enter_context(without_syncs())
        self.path = self.cleanup.enter_context(tempfile.TemporaryDirectory()) if durable else None
        spills = options["overflow"] in ("tiered", "disk")
        self.options = {"memory": "256KiB" if spills else "16MiB", "hash_seed": 1, **options}
        self.store = sealmem.open(self.path, **self.options)
        self.mapping, self.rows, self.open = {}, None, []
        self.create_or_drop_table()

    def teardown(self):
        with self.cleanup, self.store:
            self.matches()

    @rule(key=KEYS, value=VALUES)
    def put(self, key, value):
        self.store[key] = self.mapping[key] = value

    @rule(first=st.integers(0, 25), size=st.integers(0, 60), compressible=st.booleans())
    def put_many(self, first, size, compressible):
        for key in range(first, first + 12):
            self.put(key, b"x" * size if compressible else noise(key, size))
            if self.rows is not None:
                self.upsert(key, "abc"[key % 3], size)

    @rule(key=KEYS)
    def get(self, key):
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
        self.mapping = {}

    @rule()
    def create_or_drop_table(self):
        if self.rows is None:
            self.store.create_table("t", ("id", "group", "value"), "id", {"by_group": "group"})
        else:
            self.store.drop_table("t")
        self.rows = {} if self.rows is None else None

    @precondition(lambda self: self.rows is not None)
    @rule(key=IDS, group=GROUPS, value=VALUES)
    def upsert(self, key, group, value):
        self.store.table("t").upsert((key, group, value))
        self.rows[key] = key, group, value

    @precondition(lambda self: self.rows)
    @rule(data=st.data(), group=GROUPS, deletes=st.booleans())
    def update_or_delete(self, data, group, deletes):
        key = data.draw(st.sampled_from(sorted(self.rows)))
        if deletes:
            self.store.table("t").delete(key)
            del self.rows[key]
        else:
            self.store.table("t").update(key, group=group)
            self.rows[key] = key, group, self.rows[key][2]

    @precondition(lambda self: self.rows is not None)
    @rule(start=GROUPS, reverse=st.booleans())
    def scan(self, start, reverse):
        wanted = [row for row in self.rows.values() if row[1] >= start]
        wanted.sort(key=lambda row: (row[1], row[0]), reverse=reverse)
        assert list(self.store.table("t").scan("by_group", start=start, reverse=reverse)) == wanted

    @rule()
    def begin(self):
        transaction = self.store.transaction()
        transaction.__enter__()
        self.open.append((transaction, copy.copy(self.mapping), copy.copy(self.rows)))

    @precondition(lambda self: self.open)
    @rule(commits=st.booleans())
    def end(self, commits):
        transaction, mapping, rows = self.open.pop()
        if commits:
            transaction.__exit__(None, None, None)
        else:
            transaction.__exit__(Rollback, Rollback(), None)
            self.mapping, self.rows = mapping, rows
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
            _, self.mapping, self.rows = self.open[0]
            self.open = []
        self.store = sealmem.open(self.path, **self.options)
        self.matches()

    def matches(self):
        assert sorted(map(repr, self.store.items())) == sorted(map(repr, self.mapping.items()))
        assert self.store.tables() == ([] if self.rows is None else ["t"])
        if self.rows is not None:
            assert sorted(self.store.table("t")) == sorted(self.rows.values())

    @invariant()
    def is_sound(self):
        self.store.check()
        stats = self.store.stats()
        assert stats.rows == len(self.mapping) + len(self.rows or ())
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


@pytest.mark.parametrize("policy", [info.name for info in list_policies() if info.online])
@pytest.mark.parametrize("hot_rows", [1, 7])
def test_every_policy(policy, hot_rows):
    run(4, False, overflow="tiered", policy=policy, hot_rows=hot_rows)
