"""Belady, Forward and LRU's curve, each against a plain model of its rules."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sealmem import classify, load_trace, lru_curve, simulate
from tests.analysis.support import as_log, events, skewed


def belady_hits(events, capacity):
    def next_use(key, now):
        later = ((at, op) for at, (op, other) in enumerate(events) if at > now and other == key)
        at, op = next(later, (0, "d"))
        return len(events) if op == "d" else at

    held, hits = set(), 0
    for now, (op, key) in enumerate(events):
        if op == "d":
            held.discard(key)
            continue
        hits += key in held
        if key not in held and len(held) == capacity:
            held.remove(max(held, key=lambda one: next_use(one, now)))
        held.add(key)
    return hits


def forward_counts(events, capacity, length, period, alpha=0.05):
    order = list(dict.fromkeys(key for _, key in events))
    seen, hot, dirty, clock, hits, write_backs = {}, set(), set(), 0, 0, 0
    for op, key in events:
        if op == "d":
            seen.pop(key, None)
            hot, dirty = hot - {key}, dirty - {key}
            continue
        now = clock // length
        if clock and clock % period == 0:
            aged = {one: value * (1 - alpha) ** (now - last) for one, (value, last) in seen.items()}
            hot = set(sorted(aged, key=lambda one: (-aged[one], order.index(one)))[:capacity])
            write_backs += len(dirty - hot)
            dirty &= hot
        hits += key in hot
        if op == "w":
            write_backs += key not in hot
            dirty |= {key} & hot
        value, last = seen.get(key, (0, -1))
        if last != now:
            seen[key] = alpha + value * (1 - alpha) ** (now - last), now
        clock += 1
    return hits, write_backs


@given(events, st.integers(1, 8))
def test_belady(events, capacity):
    [result] = simulate(as_log(events), policies="belady", capacities=capacity)
    assert result.hits == belady_hits(events, capacity)


@given(events, st.integers(1, 8), st.integers(1, 9), st.integers(1, 9))
def test_forward(events, capacity, length, period):
    policy = f"forward:slice={length}:period={period}"
    [result] = simulate(as_log(events), policies=policy, capacities=capacity)
    assert (result.hits, result.write_backs) == forward_counts(events, capacity, length, period)


def test_forward_defaults_to_hundredths():
    log = skewed(3000)
    [result] = simulate(as_log(log), policies="forward", capacities=20)
    assert (result.hits, result.write_backs) == forward_counts(log, 20, 30, 30)


@pytest.mark.parametrize("policy", ["forward", "forward:period=1:slice=1"])
def test_forward_never_hits_a_key_it_has_not_seen(policy):
    assert simulate(range(1000), policies=policy, capacities=5000)[0].hits == 0
    assert simulate([*range(500)] * 2, policies=policy, capacities=5000)[0].hits == 500


def test_forward_ranks_keys_that_have_long_been_idle():
    log = ["older", "newer", *["busy"] * 20_000]
    tiers = classify(log, policy="forward:slice=1:alpha=0.5", hot=2)
    assert {row.key for row in tiers.rows() if row.tier == "hot"} == {"busy", "newer"}


def assert_curve_is_lru(events, capacities, warmup):
    trace = load_trace(as_log(events))
    hits = lru_curve(trace, warmup=warmup)["hits"]
    for result in simulate(trace, policies="lru", capacities=capacities, warmup=warmup):
        assert result.hits == hits[min(result.capacity, len(hits)) - 1]


@given(events, st.sampled_from([0, "30%"]))
def test_curve(events, warmup):
    assert_curve_is_lru(events, range(1, 13), warmup)


def test_curve_of_a_long_log_with_deletes():
    assert_curve_is_lru(skewed(70_000, ops="rrrrwd"), [1, 7, 50, 200, 300], 40_000)
