"""From file to result, against published and independent figures."""

import csv

import pytest

from sealmem import load_trace, simulate

SHAPES = {
    "OLTP.lis.zst": ("arc", 914_145, 186_880),
    "P6.lis.zst": ("arc", 12_672_123, 773_770),
    "cloudPhysicsIO.csv": ("csv", 113_872, 48_974),
    "cloudPhysicsIO.oracleGeneral.bin": ("oracle-general", 113_872, 48_974),
    "multi2.trace.gz": ("lines", 26_311, 5_684),
    "gli.trace.gz": ("lines", 6_015, 2_529),
    "web07.trace.xz": ("int32be", 76_118, 20_484),
    "orm-busy.trace.xz": ("int32be", 5_000_000, 76_349),
}


def rows_for(path, name):
    with path.open() as file:
        return [row for row in csv.DictReader(file) if row["trace"] == name]


@pytest.mark.parametrize("name", SHAPES)
def test_lru_and_belady(traces, name):
    trace = load_trace(traces / name)
    assert (trace.layout.split(",")[0], trace.requests, trace.distinct_keys) == SHAPES[name]
    name = name.replace("oracleGeneral.bin", "csv")

    peers = {int(row["capacity"]): row for row in rows_for(traces / "peer-hit-percent.csv", name)}
    for result in simulate(trace, policies="lru,belady", capacities=peers, workers=None):
        assert round(100 * result.hit_ratio, 2) == float(peers[result.capacity][result.policy])

    for row in rows_for(traces / "expected.csv", name):
        if row["policy"] in ("lru", "belady", "2qcold", "arcold"):
            [result] = simulate(trace, policies=row["policy"], capacities=row["capacity"])
            assert result.hits == int(row["hits"])
            if trace.writes and row["write_backs"]:
                assert result.write_backs == int(row["write_backs"])
