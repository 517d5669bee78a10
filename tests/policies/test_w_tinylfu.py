"""W-TinyLFU evicts exactly what a plain model of its rules does."""

from collections import Counter

import pytest

from tests.policies.support import Cache, mixed_accesses


def scrambled(key):
    """The hash that the policies give a position."""
    value = key ^ 0x2545F4914F6CDD1D
    for factor in (0x9E3779B97F4A7C15, 0xD1342543DE82EF95):
        high, low = divmod(value * factor, 2**64)
        value = high ^ low
    return value


class CountMin:
    """Four counters of at most 15 for a key, all in one block. A block serves eight keys."""

    def __init__(self):
        self.blocks = [Counter()]

    def grow_for(self, keys):
        while 8 * len(self.blocks) < keys:
            self.blocks += [block.copy() for block in self.blocks]

    def counters_of(self, key):
        hashed = scrambled(key)
        block = self.blocks[(hashed >> 20) % len(self.blocks)]
        return block, [(row, (hashed >> 5 * row) % 32) for row in range(4)]

    def add(self, key):
        block, counters = self.counters_of(key)
        block.update(counter for counter in counters if block[counter] < 15)

    def estimate(self, key):
        block, counters = self.counters_of(key)
        return min(block[counter] for counter in counters)

    def halve(self):
        for block in self.blocks:
            for counter in block:
                block[counter] //= 2


class Model:
    """Lists run from oldest to newest."""

    def __init__(self, capacity, window=0.01, protected=0.8, period=10):
        self.capacity, self.period = capacity, period * capacity
        self.window_size = max(1, int(capacity * window))
        self.protected_size = max(1, int(capacity * (1 - window) * protected))
        self.window, self.probation, self.protected = [], [], []
        self.sketch, self.accesses, self.evicted = CountMin(), 0, []

    def __len__(self):
        return len(self.window) + len(self.probation) + len(self.protected)

    def access(self, key):
        if key in self.window:
            self.window.remove(key)
            self.window.append(key)
        elif key in self.probation or key in self.protected:
            (self.probation if key in self.probation else self.protected).remove(key)
            self.protected.append(key)
            if len(self.protected) > self.protected_size:
                self.probation.append(self.protected.pop(0))
        else:
            self.admit(key)
        self.sketch.add(key)
        self.accesses += 1
        if self.accesses % self.period == 0:
            self.sketch.halve()

    def admit(self, key):
        if len(self) == self.capacity:
            main = self.probation or self.protected
            wins = main and self.sketch.estimate(self.window[0]) > self.sketch.estimate(main[0])
            self.evicted.append((main if wins else self.window).pop(0))
        self.window.append(key)
        if len(self.window) > self.window_size:
            self.probation.append(self.window.pop(0))
        self.sketch.grow_for(len(self))


def victims(policy, capacity, **settings):
    """Those of the policy, and those of the model."""
    cache, model = Cache(policy, capacity), Model(capacity, **settings)
    for key, write in mixed_accesses(8000, 8 * capacity):
        cache.access(key, write)
        model.access(key)
    return cache.evicted, model.evicted


@pytest.mark.parametrize("capacity", [1, 2, 7, 50, 300])
@pytest.mark.parametrize(
    "settings", [{}, {"window": 0.25}, {"protected": 0.5}, {"period": 1}], ids=str
)
def test_every_victim_is_that_of_the_model(capacity, settings):
    policy = "w-tinylfu" + "".join(f":{name}={value}" for name, value in settings.items())
    found, expected = victims(policy, capacity, **settings)
    assert len(expected) > 1000
    assert found == expected


@pytest.mark.parametrize(
    "other",
    ["w-tinylfu:protected=0.79", "w-tinylfu:window=0.02", "w-tinylfu:period=11", "lfu", "lirs"],
)
def test_the_model_tells_other_rules_apart(other):
    found, expected = victims(other, 300)
    assert found != expected
