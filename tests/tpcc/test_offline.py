"""Offline policies, the sweep, and what both promise."""

import csv
from functools import partial

import pytest

import tpcc
from sealmem import InputError, classify
from tpcc.report.wording import failures

WORKLOAD = {"scale": 0.01, "transactions": 400, "warmup": 130, "seed": 3}
ONLINE = ("lru", "2qcold", "arcold")
run = partial(tpcc.run, **WORKLOAD)


@pytest.fixture(scope="module")
def swept():
    results = tpcc.sweep(**WORKLOAD)
    assert failures(results) == []
    return {(one.policy, one.hot_rows_limit, one.offline): one for one in results}


def caps(results):
    return sorted({cap for _, cap, _ in results})


def test_a_sweep_has_five_policies_at_seven_sizes_scaled_to_the_database(swept):
    assert caps(swept) == [10, 100, 500, 1000, 2000, 4000, 6000]
    assert {(policy, offline) for policy, _, offline in swept} == {
        *((policy, False) for policy in ONLINE),
        *((policy, True) for policy in (*ONLINE, "forward", "belady")),
    }
    assert len(swept) == 7 * 8
    assert len({one.checksum for one in swept.values()}) == 1


def test_belady_bounds_every_online_policy(swept):
    for cap in caps(swept):
        best = max(swept[policy, cap, False].hits for policy in ONLINE)
        assert 0 < best <= swept["belady", cap, True].hits
    assert swept["belady", 500, True].hits > swept["lru", 500, False].hits


@pytest.mark.parametrize("policy", ONLINE)
def test_a_replay_equals_its_live_run(swept, policy):
    for cap in caps(swept):
        live, replayed = swept[policy, cap, False], swept[policy, cap, True]
        for name in ("accesses", "hits", "ghost_hits", "hit_ratio", "existing_hit_ratio"):
            assert getattr(replayed, name) == getattr(live, name)
        for name, table in live.tables.items():
            assert vars(replayed.tables[name]) == vars(table) | {"hits": None}


def test_a_sweeps_runs_are_those_made_alone(swept):
    for policy, offline in (("arcold", False), ("forward", True)):
        alone = run(policy=policy, hot_rows=500, overflow="none")
        assert (alone.offline, alone.hits) == (offline, swept[policy, 500, offline].hits)


def test_an_offline_run_has_no_throughput():
    result = run(policy="Belady", hot_rows="10%")
    assert (result.offline, result.consistent, result.hot_rows_limit) == (True, True, 599)
    assert {result.txn_per_s, result.new_orders_per_min, result.mean_ms, result.timings} == {None}
    assert result.checksum == run(engine="sqlite").checksum


def test_an_offline_run_of_no_transactions():
    result = run(policy="forward", hot_rows=50, transactions=0)
    assert (result.accesses, result.hits, result.hot_rows) == (0, 0, 50)


def test_repeats_take_the_next_seeds_and_rows_can_be_evicted():
    choices = {"policies": ["lru"], "hot_rows": ["5%", 40], "repeats": 2, "overflow": "disk"}
    results = tpcc.sweep(**WORKLOAD, **choices, offline=False)
    assert [(one.seed, one.hot_rows_limit) for one in results] == [
        (seed, cap) for seed in (3, 4) for cap in (40, 300)
    ]
    assert results[0].checksum != results[2].checksum
    assert failures(results) == []
    assert {(one.overflow, one.warm_rows) for one in results} == {("disk", 0)}


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"policies": []}, "nothing to run"),
        ({"policies": ["belady"], "offline": False}, "nothing to run"),
        ({"transactions": 0}, "transactions cannot be 0"),
        ({"warmup": "1s"}, "warm up by transactions"),
    ],
)
def test_a_sweep_that_makes_no_sense(wrong, message):
    with pytest.raises(InputError, match=message):
        tpcc.sweep(**WORKLOAD | wrong)


@pytest.mark.parametrize("policy", ["2qcold", "arcold", "forward"])
def test_the_tiers_file_is_what_classify_makes_of_the_runs_log(tmp_path, policy):
    log, ours, theirs = (tmp_path / name for name in ("log.csv", "ours.csv", "theirs.csv"))
    run(policy=policy, hot_rows=700, overflow="none", record=log, tiers=ours)
    classify(log, policy=policy, hot=700).write_csv(theirs)
    assert sorted(ours.read_text().splitlines()) == sorted(theirs.read_text().splitlines())
    header, first, *rows = csv.reader(ours.read_text().splitlines())
    assert (header, first) == (["table", "key", "tier"], ["warehouse", "1", "hot"])
    tiers = [tier for *_, tier in rows]
    assert tiers == sorted(tiers, key=["hot", "warm", "cold"].index)
