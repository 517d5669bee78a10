"""Small cases, worked out from each policy's rules."""

import random

import pytest

from tests.policies.support import Cache


@pytest.mark.parametrize(
    ("policy", "hits", "evicted"),
    [
        ("lru", 3, [8, 2]),
        ("mru", 2, [1, 5, 9]),
        ("lifo", 2, [1, 5, 9]),
        ("fifo", 3, [8, 2]),
        ("lfu", 3, [8, 3]),
        ("second-chance", 3, [8, 3]),
        ("s2q", 1, []),
    ],
)
def test_the_classics_on_one_case(policy, hits, evicted):
    cache = Cache(policy, 4).play("8 2 1 w2 3 w1 5 9 1")
    assert (cache.core.hits, cache.evicted) == (hits, evicted)


CASES = {
    "nru takes a clean entry before a dirty one": ("nru", 3, "w1 2 3 4", [2]),
    "nru takes an unreferenced dirty entry before a referenced one": (
        "nru",
        3,
        "w1 2 3 2 3 4",
        [1],
    ),
    "cflru takes a clean entry within its window": ("cflru:window=0.5", 4, "w1 2 3 4 5", [2]),
    "cflru looks no further than its window": ("cflru:window=0.5", 4, "w1 w2 3 4 5", [1]),
    "lru-wsr spares a dirty entry once": ("lru-wsr", 2, "w1 2 3 4", [2, 1]),
    "ccf-lru takes a cold clean entry first": ("ccf-lru", 3, "w1 2 2 3 4", [3]),
    "llru prices a dirty entry at 18 clean accesses": ("llru", 2, "w1" + " 2" * 17 + " 3", [2]),
    "llru gives a tie to the colder list": ("llru", 2, "w1" + " 2" * 18 + " 3", [1]),
    "touch-count ignores a burst": ("touch-count", 2, "1 1 1 2 3", [1]),
    "touch-count promotes on two touches": ("touch-count:interval=1", 2, "1 1 1 2 3", [2]),
    "touch-count fills both lists together": ("touch-count", 4, "1 2 3 4 5 6 7", [1, 3, 5]),
    "cfdc takes a clean entry first": ("cfdc", 4, "w1 2 w3 w4 5", [2]),
    # At G = 4, page 100 alone has 1 / 3, and pages 2, 1, 3 have (1 + 2) / (9 * 2).
    "cfdc empties the dense cluster in order of arrival": (
        "cfdc:working=0.2",
        5,
        "w100 w2 w1 w3 w200 w300 w400 w500",
        [2, 1, 3],
    ),
    # Pages 0 and 15 have 15 / (4 * 2), and page 100 alone has 1 / 1.
    "cfdc leaves a scattered cluster": ("cfdc:working=0.25", 4, "w0 w15 w100 w200 w300", [100]),
    "for+ keeps a recurring read": ("for+", 2, "1 1 2 3", [2]),
    "for+ does not take a read and a write for a recurrence": ("for+", 2, "1 w1 2 3", [1]),
    "for+ drops a hot read before an older hot write": ("for+", 2, "w1 w1 2 2 3", [2]),
    "for+ at equal costs passes a write over once": ("for+:write_cost=1", 2, "w1 w1 2 2 3", [2]),
    "for+ with cheap writes goes by age": ("for+:write_cost=0.5", 2, "w1 w1 2 2 3", [1]),
    "for+ remembers the operations of a ghost": ("for+", 2, "1 2 3 1 4 5", [1, 2, 3, 4]),
    "fbarc evicts a cluster whole, ascending": ("fbarc", 3, "w7 w5 w6 9", [5, 6, 7]),
    "sieve leaves survivors in place": ("sieve", 3, "1 2 3 1 4 5 6", [2, 3, 4]),
    "s3-fifo promotes on two hits": ("s3-fifo:small=0.5", 4, "1 2 3 4 1 1 5", [2]),
    "s3-fifo does not promote on one": ("s3-fifo:small=0.5", 4, "1 2 3 4 1 5", [1]),
    "w-tinylfu refuses a newcomer that only ties": ("w-tinylfu", 3, "1 2 3 4", [3]),
    "w-tinylfu admits a more frequent one": ("w-tinylfu", 3, "1 2 3 3 4", [1]),
    # Each miss ends an epoch. At the last, 1 is worth 2 / 4, and the others at most 0.1 / 2.
    "watt keeps what was used in two epochs": ("watt", 3, "1 2 1 3 4", [2]),
    # 1 is worth 0.1 / 3 twice over, and 2 is worth 0.1 / 2.
    "watt adds the worth of writes": ("watt", 2, "w1 2 3", [2]),
    "watt without that weight goes by age": ("watt:write_weight=0", 2, "w1 2 3", [1]),
}


@pytest.mark.parametrize("case", CASES)
def test_victims(case):
    policy, capacity, script, evicted = CASES[case]
    assert Cache(policy, capacity).play(script).evicted == evicted


def test_touch_count_keeps_half_a_cacheful_of_a_looping_scan():
    cache = Cache("touch-count", 500).play(" ".join(map(str, [*range(1000)] * 30)))
    assert cache.core.hits == 7250


def test_s2q_writes_a_new_key_straight_through():
    core = Cache("s2q", 2).play("w1").core
    assert (core.write_backs, core.tier(1)) == (1, "warm")


def test_touching_a_ghost_is_a_miss():
    core = Cache("arcold", 1).play("1 2 1").core
    assert (core.hits, core.misses, core.ghost_hits) == (0, 3, 1)


def test_only_2qcold_keeps_a_ghost_of_am():
    for policy, tier in (("2q", "cold"), ("2qcold", "warm")):
        assert Cache(policy, 1).play("1 2 1 3").core.tier(1) == tier


@pytest.mark.parametrize(("policy", "ghosts"), [("lirs", 20), ("lirs:history=inf", 90)])
def test_lirs_bounds_its_history(policy, ghosts):
    assert Cache(policy, 10).play(" ".join(map(str, range(100)))).ghosts == ghosts


@pytest.mark.parametrize(("last", "evicted"), [(122, 1), (123, 2)])
def test_ebres_evicts_the_longer_forecast(last, evicted):
    """Key 1 comes at 1, 4, 5, 8 and 100: SE = 47.25 and E = 89.5, so it offers 136.75 / 5 = 27.35.

    Key 2 comes at 68 and `last`, and offers half of that interval: 27, or 27.5.
    """
    times = {**dict.fromkeys((1, 4, 5, 8, 100), 1), 68: 2, last: 2}
    cache = Cache("ebres:read_cost=0.5:write_cost=0.5:window=0.5", 4)
    for time in range(1, 130):
        key = times.get(time, 9)
        cache.access(key, write=key == 2)
    cache.access(9, write=True)
    cache.access(9)
    cache.core.pin(cache.slots[9])
    assert cache.propose() == [evicted]


@pytest.mark.parametrize(
    "policy", ["nru", "cflru:window=1", "lru-wsr", "cfdc:working=0.3", "llru", "am-lru"]
)
def test_a_flushed_entry_counts_as_clean(policy):
    cache = Cache(policy, 3).play("w1 w2 w3")
    cache.core.clean(cache.slots[2])
    assert cache.propose() == [2]


def test_a_flush_takes_an_entry_out_of_its_fbarc_cluster():
    cache = Cache("fbarc", 3).play("w1 w2 w3")
    assert cache.propose() == [1, 2, 3]
    cache.core.clean(cache.slots[2])
    assert cache.propose() == [2]
    cache.evict(2)
    assert cache.propose() == [1, 3]


def test_lfu_agrees_with_a_search_when_keys_are_deleted():
    dice, cache, ranks = random.Random(0), Cache("lfu", 12), {}
    for time in range(5000):
        key = int(30 * dice.random() ** 2)
        if dice.random() < 0.2:
            cache.delete(key)
        else:
            count = ranks[key][0] if key in cache.slots else 0
            cache.access(key)
            ranks[key] = count + 1, time
        assert cache.propose() == sorted(cache.slots, key=ranks.get)[:1]
