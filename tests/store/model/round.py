"""One round: the handles, what they should hold, and the rules for a change that is refused."""

import itertools
import random
import tempfile
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from unittest import mock

import sealmem
from sealmem.store import dropping
from tests.store.faulty_files import without_syncs
from tests.store.model import promises
from tests.store.model.contents import Contents
from tests.store.model.draws import (
    KEYS,
    VALUES,
    MiB,
    draw_options,
    draw_value_kinds,
    size_of,
    some_of,
)
from tests.store.support import set_clock, tuned

STEPS = {}
REFUSALS = (sealmem.StorageError, sealmem.MemoryBudgetError)
MOST_STEPS, MOST_CALLS, MOST_BYTES = 150, 12_000, 60 * MiB


def step(weight=1, when=lambda round_: True):
    """Add a function of a round to the steps. Each round leaves out some and favours others."""

    def add(function):
        STEPS[function.__name__] = function, weight, when
        return function

    return add


def outside_transactions(round_):
    return not round_.transactions


class Round(ExitStack):
    def __init__(self, seed, options):
        super().__init__()
        self.seed, self.chance = seed, random.Random(seed)
        self.options = draw_options(self.chance, options)
        self.key_kinds, self.value_kinds = some_of(self.chance, KEYS), draw_value_kinds(self.chance)
        self.description = f"round {seed}: {self.options}, {self.key_kinds}, {self.value_kinds}"
        self.place, self.tuning = self.options.pop("place"), self.options.pop("tuning")
        self.store = self.beside = self.snapshot = None
        self.is_beside_readonly = True
        self.model = Contents()
        self.transactions = []  # each with the contents from before it
        self.scans, self.old_tables, self.history = [], [], []
        self.upheavals = 0  # the changes after which an open scan may raise
        self.dropped, self.maybe_dropped = Counter(), set()
        self.longest_key, self.is_behind_with_upkeep = 0, False
        self.counts = Counter(rounds=1)

    def play(self):
        self.enter_context(tuned(self.tuning))
        self.files, self.clock = (
            self.enter_context(without_syncs()),
            self.enter_context(set_clock()),
        )
        self.enter_context(
            mock.patch.object(dropping, "clock", itertools.count(1 << 60, 1000).__next__)
        )
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.path = None if self.place == "temporary" else self.folder / "store"
        if self.chance.random() < 0.1:
            self.options["record"] = self.folder / "log.csv"
        self.callback(self.close_handles)
        weights = {
            name: STEPS[name][1] * self.chance.choice([0, 1, 1, 4]) for name in sorted(STEPS)
        }
        try:
            self.store = self.open()
            while self.has_time():
                allowed = [name for name in weights if STEPS[name][2](self)]
                [name] = self.chance.choices(allowed, [weights[one] + 0.01 for one in allowed])
                self.take(name)
            self.verify()
        except BaseException as error:
            error.add_note(f"{self.description}\nafter {', '.join(self.history[-12:])}")
            raise

    def has_time(self):
        steps, calls, size = (self.counts[name] for name in ("steps", "calls", "bytes"))
        return steps < MOST_STEPS and calls < MOST_CALLS and size < MOST_BYTES

    def take(self, name):
        self.history.append(name)
        self.counts["steps"] += 1
        STEPS[name][0](self)
        promises.check_sizes(self)
        if len(self.model.values) < 60 and self.tuning.block_size < 4096:
            self.store.check()

    def open(self, path=None, **changed):
        options = self.options | {"shared": self.place == "shared"} | changed
        return sealmem.open(path or self.path, **options)

    def close_handles(self):
        self.files.heal()
        for handle in (self.beside, self.store):
            if handle is not None:
                with suppress(sealmem.StorageError):
                    handle.close()

    def spills(self):
        return self.options["overflow"] in ("tiered", "disk")

    def may_be_full(self):
        return bool(self.options["max_disk"]) or not self.spills()

    def budget(self):
        return self.store.stats().memory_budget

    def committed(self):
        return self.transactions[0][1] if self.transactions else self.model

    def unsure(self):
        """Keys of the committed contents that a cache may have dropped, unseen by the model."""
        return self.maybe_dropped if self.snapshot is None else self.snapshot[2]

    def verify(self):
        self.model.compare_with(self.store)
        self.store.check()

    def new_key(self):
        key = KEYS[self.chance.choice(self.key_kinds)](self.chance)
        self.longest_key = max(self.longest_key, size_of(key))
        return key

    def some_keys(self, most):
        """Mostly ones that are there."""
        known, count = list(self.model.values), self.chance.randint(1, most)
        return [
            self.chance.choice(known) if known and self.chance.random() < 0.8 else self.new_key()
            for _ in range(count)
        ]

    def new_value(self):
        return VALUES[self.chance.choice(self.value_kinds)](self.chance)

    def new_expiry(self):
        return self.chance.choice([None, None, 0, 1, 3, 6, 10_000])

    def attempt(self, change, size=0, *, deletes=False, key=(), may_lack_room=False):
        """Make a change, and tell whether it happened. It may be refused only as is promised."""
        failures = self.files.failures
        self.counts.update(calls=1, bytes=size)
        try:
            change()
        except REFUSALS as error:
            self.counts["refusals"] += 1
            self.forget_dropped(key)
            if self.files.failures == failures and not may_lack_room:
                promises.check_refusal(self, error, size, deletes=deletes)
            return False
        self.forget_dropped(key)
        return True

    def forget_dropped(self, written=()):
        """Rows may go only from a cache, and each one is counted."""
        if self.options["when_full"] != "drop":
            return
        dropped = self.store.stats().dropped
        count, self.dropped[id(self.store)] = dropped - self.dropped[id(self.store)], dropped
        if count:
            self.counts["drops"] += 1
            self.maybe_dropped.update(written)  # before a write that a rollback may yet undo
            gone = len(self.forget_absent(self.model.values.keys() - set(written)))
            assert gone <= count <= gone + 2 * len(written) + len(self.model.expired())
            for key in written:  # which was dropped for its own sake, or has just expired
                if self.model.has(key) and key not in self.store:
                    self.model.touch(key, 0)

    def forget_absent(self, keys):
        present = set(self.store)
        gone = [key for key in keys if key not in present and self.model.has(key)]
        for contents in (self.model, *(before for _, before in self.transactions)):
            for key in gone:
                contents.remove(key)
        return gone

    def put(self, key, value, expire=None):
        size = size_of(key) * (1 if expire is None else 2) + size_of(value)
        if expire is None and self.chance.random() < 0.5:
            is_done = self.attempt(lambda: self.store.update([(key, value)]), size, key=[key])
        else:
            is_done = self.attempt(lambda: self.store.set(key, value, expire), size, key=[key])
        if is_done:
            self.model.set(key, value, expire)
        return is_done

    def pop(self, key):
        def change():
            assert self.store.pop(key, "absent") == self.model.get(key, "absent")

        if self.attempt(change, deletes=True) and self.model.has(key):
            self.model.remove(key)

    def begin(self):
        transaction = self.store.transaction()
        is_open = self.attempt(transaction.__enter__, deletes=True)
        if is_open:
            self.transactions.append((transaction, self.model.copy()))
        return is_open

    def end(self, commits):
        transaction, before = self.transactions[-1]
        failure = (None, None, None) if commits else (KeyError, KeyError(), None)
        is_done = self.attempt(lambda: transaction.__exit__(*failure))
        assert is_done or commits, "a rollback has failed"
        self.transactions.pop()
        if not (is_done and commits):
            self.go_back_to(before)
        if not self.transactions:
            self.maybe_dropped.clear()

    def go_back_to(self, contents):
        self.model = contents
        self.upheavals += 1
        if self.maybe_dropped:
            self.forget_absent(self.maybe_dropped)
