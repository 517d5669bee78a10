"""`auto` learns each pattern without being told, and is safe where LRU is right."""

import numpy as np
import pytest

from benchmarks.auto_policy import FIXED, changing_log
from sealmem.analysis import load_trace, simulate
from tests.policies.support import Cache, mixed_accesses


def hit_percents(log, capacity, policies=("lru", "auto"), **options):
    results = simulate(log, policies=policies, capacities=[capacity], **options)
    return {result.policy: 100 * result.hit_ratio for result in results}


@pytest.mark.parametrize("capacity", [10, 100, 3000])
@pytest.mark.parametrize("loop_length", [1.5, 4, 10])
def test_it_keeps_part_of_a_loop(capacity, loop_length):
    length = int(capacity * loop_length)
    found = hit_percents(np.arange(20 * length) % length, capacity, ("lru", "auto", "belady"))
    assert found["lru"] == 0
    assert found["auto"] > 0.75 * found["belady"]


@pytest.mark.parametrize("capacity", [100, 3000])
def test_it_follows_a_moving_working_set(capacity):
    time = np.arange(50 * capacity)
    log = time // 8 + np.random.default_rng(0).integers(0, 3 * capacity // 4, len(time))
    found = hit_percents(log, capacity)
    assert found["auto"] > found["lru"] - 1


def test_it_learns_that_a_write_ends_a_key_s_life():
    """Each step writes a key that never returns, and reads one that returns 80 steps later."""
    log = [
        {"key": key, "op": op}
        for step in range(5000)
        for key, op in ((10**6 + step, "w"), (step + 80, "r"), (step, "w"))
    ]
    found = hit_percents(log, 100)
    assert found["lru"] == 0
    assert found["auto"] > 30


@pytest.mark.parametrize(("capacity", "phase"), [(100, 5000), (1000, 30_000)])
def test_it_beats_every_fixed_policy_on_a_changing_log(capacity, phase):
    found = hit_percents(changing_log(capacity, phase, seed=1), capacity, [*FIXED, "auto"])
    assert max(found, key=found.get) == "auto"


def test_it_looks_at_neither_hash_nor_position():
    """So a store, whose positions are hashes, gives the same hits as the replay of its log."""
    plain, renamed = Cache("auto", 50), Cache("auto", 50)
    for key, write in mixed_accesses(5000, 400):
        plain.access(key, write)
        renamed.access(10**12 - 7919 * key, write)
    assert [10**12 - 7919 * key for key in plain.evicted] == renamed.evicted


def test_it_goes_on_when_its_clock_wraps():
    """At this size an access is 32 ticks, and the clock holds 2**27."""
    wrap = 2**27 // 32
    found = hit_percents(np.arange(wrap + 4000) % 30, 20, warmup=wrap)
    assert found["auto"] > 55


@pytest.mark.parametrize(
    "name", ["cloudPhysicsIO.csv", "multi2.trace.gz", "gli.trace.gz", "web07.trace.xz"]
)
def test_it_is_never_far_below_lru_on_public_traces(traces, name):
    with load_trace(traces / name) as trace:
        for capacity in (100, 300, 1000, 3000, 10_000):
            found = hit_percents(trace, capacity)
            assert found["auto"] > found["lru"] - 1.5
