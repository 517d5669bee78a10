"""What the store, the pool and the simulator may ask of any policy."""

import random

import pytest

from sealmem import PoolFullError
from sealmem.memory import Meter
from sealmem.policies.registry import list_policies, online_factory
from sealmem.residency import Residency
from tests.policies.support import ONLINE, Cache, PlainLru, mixed_accesses

every_policy = pytest.mark.parametrize("policy", [*ONLINE, PlainLru])
AT_THE_LIMITS = [
    f"{info.name}:{name}={value}"
    for info in list_policies()
    if info.online
    for name, parameter in info.parameters.items()
    for value in (parameter.minimum, parameter.maximum)
]


class Owner:
    """Does at random everything that an owner may do."""

    def __init__(self, policy, capacity, seed):
        self.cache = Cache(policy, capacity)
        self.core = self.cache.core
        self.dice = random.Random(seed)
        self.keys = [self.dice.choice((key, key, 2**64 - 1 - key)) for key in range(4 * capacity)]
        self.capacities = (1, 2, capacity, capacity, capacity + 1, 2 * capacity, 10**9)
        self.pinned = set()

    def run(self, steps):
        actions = {
            self.access: 60,
            self.propose_and_evict_some: 8,
            self.pin: 4,
            self.unpin: 4,
            self.delete: 5,
            self.flush: 4,
            self.abandon: 4,
            self.resize: 1,
        }
        for action in self.dice.choices(list(actions), list(actions.values()), k=steps):
            action(self.keys[int(len(self.keys) * self.dice.random() ** 2)])
            assert self.core.resident == len(self.cache.slots)
        while self.pinned:
            self.unpin(None)
        assert self.cache.shrink_to(0)

    def access(self, key):
        self.cache.access(key, self.dice.random() < 0.4, force=self.dice.random() < 0.2)

    def propose_and_evict_some(self, _):
        victims = self.cache.propose()
        evictable = self.cache.slots.keys() - self.pinned
        assert bool(victims) == bool(evictable)
        assert len(set(victims)) == len(victims)
        assert set(victims) <= evictable
        for key in victims[: self.dice.randint(0, len(victims))]:
            self.cache.evict(key)

    def pin(self, key):
        if key in self.cache.slots and key not in self.pinned:
            self.pinned.add(key)
            self.core.pin(self.cache.slots[key])

    def unpin(self, _):
        if self.pinned:
            self.core.unpin(self.cache.slots[self.pinned.pop()])

    def delete(self, key):
        if key not in self.pinned:
            self.cache.delete(key)
            assert self.core.tier(key) == "cold"

    def flush(self, key):
        if key in self.cache.slots:
            self.core.clean(self.cache.slots[key])

    def abandon(self, key):
        if key not in self.cache.slots:
            self.core.begin_miss(key, False)
            self.propose_and_evict_some(key)
            if self.dice.random() < 0.3:
                self.resize(key)
            if self.dice.random() < 0.5:
                self.core.abandon_miss()
            else:
                self.core.decline(False)
            assert self.core.tier(key) != "hot"

    def resize(self, _):
        self.core.resize(self.dice.choice(self.capacities))


@every_policy
@pytest.mark.parametrize("capacity", [1, 2, 5, 40])
def test_any_sequence_of_calls_leaves_every_resident_evictable(policy, capacity):
    for seed in range(3):
        Owner(policy, capacity, seed).run(3000)


@pytest.mark.parametrize("policy", AT_THE_LIMITS)
def test_parameters_at_their_limits(policy):
    Owner(policy, 8, seed=0).run(1500)


@every_policy
def test_the_only_unpinned_entry_is_found(policy):
    cache = Cache(policy, 30)
    for key, write in mixed_accesses(500, 90):
        cache.access(key, write, force=True)
    for slot in cache.slots.values():
        cache.core.pin(slot)
    assert cache.propose() == []
    for key, slot in cache.slots.items():
        cache.core.unpin(slot)
        assert cache.propose() == [key]
        cache.core.pin(slot)


@every_policy
def test_all_pinned_is_an_error_that_changes_nothing(policy):
    cache = Cache(policy, 1)
    cache.access(1, force=True)
    cache.core.pin(cache.slots[1])
    cache.core.begin_miss(2, False)
    with pytest.raises(PoolFullError):
        cache.core.evict_next()
    assert [cache.core.tier(key) for key in (1, 2)] == ["hot", "cold"]


@every_policy
def test_ghosts_and_memory_are_bounded(policy):
    meter = Meter()
    core = Residency(online_factory(policy), 50, meter)
    for time, (key, write) in enumerate(mixed_accesses(20_000, 200)):
        core.access(key, write)
        core.access(1000 + time, write)
        assert core.entries.count <= 3 * 50
    assert meter.bytes < 64 * 1024


@every_policy
def test_ghosts_follow_a_capacity_that_falls(policy):
    cache = Cache(policy, 500)
    for key, write in mixed_accesses(10_000, 5000):
        cache.access(key, write)
    cache.core.resize(5)
    cache.shrink_to(5)
    assert cache.ghosts <= 9 * 5


@every_policy
def test_a_huge_capacity_costs_nothing(policy):
    meter = Meter()
    core = Residency(online_factory(policy), 10**9, meter)
    for key, write in mixed_accesses(20_000, 20):
        core.access(key, write)
    assert core.evictions == 0
    assert meter.bytes < 32 * 1024


@every_policy
def test_a_deleted_key_leaves_no_trace(policy):
    cache = Cache(policy, 20)
    for key, write in mixed_accesses(2000, 100):
        cache.access(key, write)
    for key in range(100):
        cache.delete(key)
    assert cache.core.entries.count == 0
    assert cache.propose() == []


def victims_of(policy):
    cache = Cache(policy, 40)
    for key, write in mixed_accesses(4000, 300):
        cache.access(key, write)
    return tuple(cache.evicted)


@every_policy
def test_every_run_repeats(policy):
    assert victims_of(policy) == victims_of(policy)


def test_no_policy_is_another_under_a_new_name():
    assert len({victims_of(policy) for policy in ONLINE}) == len(ONLINE)


def test_a_policy_in_plain_python_acts_as_the_compiled_one():
    assert victims_of(PlainLru) == victims_of("lru")
