"""Counts on public traces, against those of other implementations."""

import csv

import pytest

from sealmem.analysis import load_trace, simulate
from tests.policies.support import ONLINE


def rows_of(path, trace):
    with open(path, newline="") as file:
        return [row for row in csv.DictReader(file) if row["trace"] == trace]


@pytest.mark.parametrize("name", ["cloudPhysicsIO.csv", "OLTP.lis.zst"])
def test_hits_and_write_backs_are_exact(traces, name):
    expected, found = {}, {}
    with load_trace(traces / name) as trace:
        for row in rows_of(traces / "expected.csv", name):
            if row["policy"] in ONLINE:
                policy = "lirs:history=inf" if row["policy"] == "lirs" else row["policy"]
                case = policy, int(row["capacity"])
                (result,) = simulate(trace, policies=[policy], capacities=[case[1]])
                expected[case] = int(row["hits"]), int(row["write_backs"])
                found[case] = result.hits, result.write_backs
    assert expected
    assert found == expected


def test_touch_count_on_a_disk_trace(traces):
    capacities = [500, 2000, 5000, 10_000]
    results = simulate(traces / "cloudPhysicsIO.csv", policies="touch-count", capacities=capacities)
    assert [(result.hits, result.write_backs) for result in results] == [
        (18_399, 49_375),
        (20_163, 46_387),
        (22_680, 44_320),
        (29_357, 39_871),
    ]


@pytest.mark.parametrize(
    "name",
    ["OLTP.lis.zst", "cloudPhysicsIO.csv", "multi2.trace.gz", "gli.trace.gz", "web07.trace.xz"],
)
def test_sieve_and_s3_fifo_give_the_hit_ratios_of_libcachesim(traces, name):
    policies = ["sieve", "s3-fifo"]
    rows = rows_of(traces / "peer-hit-percent.csv", name)
    expected = {int(row["capacity"]): row for row in rows}
    results = simulate(traces / name, policies=policies, capacities=list(expected))
    assert len(results) == len(policies) * len(rows) > 0
    for result in results:
        peer = float(expected[result.capacity][result.policy])
        assert 100 * result.hit_ratio == pytest.approx(peer, abs=0.01)
