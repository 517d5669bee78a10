"""Lengths of a run, and the figures that are counted beside the store's own."""

import csv
from collections import Counter
from functools import partial
from itertools import count

import pytest

import sealmem
import tpcc
from tpcc import driver

run = partial(tpcc.run, warehouses=2, scale=0.01, seed=6)


@pytest.fixture
def clock(monkeypatch):
    """Every transaction takes 1/1024 of a second."""
    ticks = count()
    monkeypatch.setattr(driver, "perf_counter", lambda: next(ticks) / 1024)


def test_a_warm_up_is_run_but_not_measured():
    start, rest = run(transactions=130), run(transactions=570, warmup=130)
    whole = run(transactions=700)
    assert (rest.warmup_transactions, rest.transactions) == (130, 570)
    assert (rest.checksum, rest.load_accesses) == (whole.checksum, whole.load_accesses)
    assert rest.warmup_accesses == start.accesses
    assert Counter(start.counts) + Counter(rest.counts) == Counter(whole.counts)
    for name in ("accesses", "hits", "inserts", "rolled_back"):
        assert getattr(start, name) + getattr(rest, name) == getattr(whole, name)


@pytest.mark.parametrize(
    ("lengths", "unmeasured", "measured"),
    [
        ({"duration": 0.75}, 0, 768),
        ({"duration": "0.5s", "warmup": 0.25}, 256, 512),
        ({"duration": "1m", "transactions": 40, "warmup": 1}, 1024, 40),
        ({"transactions": 40, "warmup": "0.125s"}, 128, 40),
    ],
)
def test_lengths_in_seconds(clock, lengths, unmeasured, measured):
    result = run(**lengths)
    assert (result.warmup_transactions, result.transactions) == (unmeasured, measured)
    assert result.checksum == run(engine="sqlite", transactions=unmeasured + measured).checksum
    assert result.txn_per_s == 1024
    assert result.new_orders_per_min == 60 * result.counts["new-order"] / result.seconds


def test_timings_by_kind(monkeypatch):
    """The nth transaction takes n seconds."""
    steps = count()
    monkeypatch.setattr(driver, "perf_counter", lambda: sum(range(next(steps) + 1)))
    result = run(transactions=400, mix="payment")
    assert result.timings["payment"] == tpcc.Timing(400, 200_500, 396_000, 400_000)
    assert result.timings["delivery"] == tpcc.Timing(0, 0, 0, 0)
    assert (result.mean_ms, result.p99_ms) == (200_500, 396_000)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    log = tmp_path_factory.mktemp("recorded") / "log.csv"
    result = run(transactions=900, hot_rows=400, record=log)
    return result, list(csv.reader(log.read_text().splitlines()[1:]))


def test_inserts_are_the_writes_of_rows_that_did_not_exist(recorded):
    result, lines = recorded
    existing, inserts = set(), 0
    for op, *row in lines:
        inserts += tuple(row) not in existing and op == "w"
        (existing.discard if op == "d" else existing.add)(tuple(row))
    assert result.rolled_back > 0
    assert result.inserts == inserts - result.load_accesses
    assert result.existing_hit_ratio == result.hits / (result.accesses - result.inserts)


def test_with_room_for_everything_every_existing_row_hits():
    result = run(transactions=300, memory="64MiB", policy="lru")
    assert result.hit_ratio < result.existing_hit_ratio == 1


def test_the_hottest_tuples_agree_with_the_log(recorded):
    result, lines = recorded
    reads = Counter((table, key) for op, table, key in lines if op == "r")
    assert Counter(one.table for one in result.hottest) == {
        "warehouse": 2,
        **dict.fromkeys(("district", "customer", "item", "stock"), 3),
    }
    for one in result.hottest:
        assert 0 < one.requests <= reads[one.table, one.key]
    for table in ("warehouse", "district", "item"):
        ours = [one.requests for one in result.hottest if one.table == table]
        assert ours == sorted((n for key, n in reads.items() if key[0] == table), reverse=True)[:3]


def test_deliveries_without_work_are_counted():
    result = run(warehouses=1, transactions=25, mix="delivery")  # Nine orders wait in a district.
    assert (result.empty_deliveries, result.skipped_districts) == (16, 160)


def test_the_tiers_file_counts_as_the_result_does_and_preloads(tmp_path):
    tiers, path = tmp_path / "tiers.csv", tmp_path / "store"
    result = run(transactions=300, hot_rows="5%", overflow="disk", tiers=tiers, path=path)
    rows = list(csv.DictReader(tiers.read_text().splitlines()))
    found = Counter((row["table"], row["tier"]) for row in rows)
    for name, table in result.tables.items():
        assert (found[name, "hot"], found[name, "cold"]) == (table.hot_rows, table.cold_rows)
    with sealmem.open(path) as store:
        assert store.preload(tiers) == result.hot_rows > 0
