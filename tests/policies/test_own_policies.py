"""A policy written by a user may be wrong in any way, and the residency must outlive it."""

import pytest

from sealmem import Error, Policy
from sealmem.errors import InputError
from tests.policies.support import Cache, PlainLru


def failing_once(method):
    class Failing(PlainLru):
        armed = False

    def fail(self, *arguments):
        if Failing.armed:
            Failing.armed = False
            raise ZeroDivisionError
        return getattr(PlainLru, method)(self, *arguments)

    setattr(Failing, method, fail)
    return Failing


@pytest.mark.parametrize("method", ["hit", "miss", "admit", "victim", "victim_after", "evict"])
def test_a_policy_that_raises_is_replaced_and_knows_the_residents(method):
    policy = failing_once(method)
    cache = Cache(policy, 3).play("1 2 3")
    policy.armed = True
    with pytest.raises(ZeroDivisionError):
        cache.core.access(1 if method == "hit" else 4, False)
    for key in range(10, 20):
        cache.core.access(key, False)
    assert [key for key in range(20) if cache.core.tier(key) == "hot"] == [17, 18, 19]
    assert cache.core.entries.count == 3


def test_a_key_is_deleted_even_if_the_policy_raises():
    policy = failing_once("remove")
    cache = Cache(policy, 3).play("1 2 3")
    policy.armed = True
    with pytest.raises(ZeroDivisionError):
        cache.core.delete(2)
    assert cache.core.tier(2) == "cold"
    assert cache.propose() == [1]


@pytest.mark.parametrize("nonsense", [-1, 1, 10**6, 2**31 - 1])
def test_a_victim_that_is_no_resident_is_refused(nonsense):
    class Wild(PlainLru):
        def victim(self):
            return nonsense

    cache = Cache(Wild, 2).play("1 2")
    with pytest.raises(Error, match=f"Wild proposed (slot )?{nonsense} as a victim"):
        cache.access(3)
    assert cache.core.resident == 2


@pytest.mark.parametrize("nonsense", ["16", 2**70])
def test_a_victim_that_is_no_slot_number_is_refused(nonsense):
    class Wild(PlainLru):
        def victim(self):
            return nonsense

    with pytest.raises(Error, match="which is not a slot"):
        Cache(Wild, 2).play("1 2 3")


def test_a_pinned_victim_is_refused():
    class Careless(PlainLru):
        def victim(self):
            return next(iter(self.order))

    cache = Cache(Careless, 2).play("1 2")
    cache.core.pin(cache.slots[1])
    with pytest.raises(Error, match="is pinned"):
        cache.access(3)


def test_an_endless_batch_of_victims_is_refused():
    class Endless(PlainLru):
        def victim_after(self, slot):
            return slot

    with pytest.raises(Error, match="already proposed"):
        Cache(Endless, 2).play("1 2 3")


def test_a_missing_method_is_named():
    class Empty(Policy):
        pass

    with pytest.raises(NotImplementedError, match="Empty must define admit"):
        Cache(Empty, 2).play("1")


def test_a_factory_must_make_a_policy():
    with pytest.raises(TypeError, match="must derive from"):
        Cache(dict, 2)


def test_ghosts_last_until_they_are_forgotten():
    class Haunted(PlainLru):
        def evict(self, slot):
            self.remove(slot)
            return True

    cache = Cache(Haunted, 1).play("w1")
    first, policy = cache.slots[1], cache.core.policy.policy
    assert (policy.is_dirty(first), policy.position(first)) == (True, 1)
    with pytest.raises(InputError, match="not a ghost"):
        policy.forget(first)
    cache.play("2")
    assert policy.is_ghost(first)
    assert cache.core.tier(1) == "warm"
    policy.forget(first)
    assert cache.core.tier(1) == "cold"
    with pytest.raises(InputError, match="not a slot"):
        policy.is_dirty(10**6)
