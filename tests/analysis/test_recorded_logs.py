"""From a live store to its log, and back."""

import random

import pytest

import sealmem
from tests.analysis.support import skewed

KEYS = [7, "7", "007", " 7", "", "key", "a,b", "a\rb", "=1+1", "é", b"7", (1, "a"), None, -3, 2**70]


@pytest.mark.parametrize("policy", ["lru", "2qcold", "arcold", "arc", "lirs"])
def test_the_replay_gives_the_live_hits(tmp_path, policy):
    chance, log = random.Random(1), tmp_path / "log.csv"
    with sealmem.open(policy=policy, hot_rows=9, record=log) as store:
        table = store.create_table("rows", columns=("id", "value"), key="id")
        for op, number in skewed(3000, len(KEYS), ops="rrrwwd"):
            key = KEYS[number]
            if chance.random() < 0.3:
                table.upsert((number, 0))
            elif op == "w" or key not in store:
                store[key] = 0
            elif op == "r":
                store[key]
            else:
                del store[key]
        live = store.stats()
    trace = sealmem.load_trace(log)
    [replayed] = sealmem.simulate(trace, policies=policy, capacities=9)
    assert trace.distinct_keys == 2 * len(KEYS)
    assert (replayed.requests, replayed.hits) == (live.hits + live.misses, live.hits)
    assert replayed.ghost_hits == live.ghost_hits


def test_the_hot_keys_warm_a_store(tmp_path):
    path, log, tiers = (tmp_path / name for name in ("store", "log.csv", "tiers.csv"))
    with sealmem.open(path, record=log) as store:
        store.update(dict.fromkeys([*range(100, 200), *KEYS], 0))
    sealmem.classify(log, policy="lru", hot=len(KEYS)).write_csv(tiers)
    with sealmem.open(path) as store:
        store.preload(tiers)
        assert {key for key in store if store.tier(key) == "hot"} == set(KEYS)
