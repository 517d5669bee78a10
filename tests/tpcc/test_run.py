import sqlite3
from contextlib import closing
from functools import partial

import pytest

import sealmem
import tpcc
from tpcc.schema import TABLES
from tpcc.transactions import payment

run = partial(tpcc.run, warehouses=2, scale=0.02, transactions=800, seed=4)


@pytest.fixture(scope="module")
def baseline():
    return run(engine="sqlite")


@pytest.mark.parametrize(
    "settings",
    [
        {"engine": "sqlite-memory"},
        {"engine": "sqlite-wal"},
        {"policy": "2qcold"},
        {"policy": "lru", "memory": "64MiB"},
        {"policy": "arcold", "memory": "2MiB", "overflow": "disk"},
        {"policy": "2qcold:kin=0.4", "memory": "2MiB", "overflow": "tiered"},
        {"policy": "lru", "hot_rows": 1, "overflow": "disk"},
        {"policy": "arcold", "hot_rows": 300, "overflow": "compress"},
        {"policy": "2qcold", "hot_rows": 300, "overflow": "none"},
    ],
    ids=str,
)
def test_one_seed_gives_one_checksum(baseline, settings):
    result = run(**settings)
    assert (result.consistent, result.violations) == (True, ())
    assert result.checksum == baseline.checksum
    assert (result.counts, result.rolled_back) == (baseline.counts, baseline.rolled_back)


def test_another_seed_gives_another(baseline):
    assert run(engine="sqlite", seed=5).checksum != baseline.checksum


def test_the_figures_add_up(baseline):
    result = run(hot_rows=500, overflow="disk")
    assert sum(result.counts.values()) == result.transactions == 800
    assert result.rolled_back > 0
    assert result.txn_per_s == pytest.approx(800 / result.seconds)
    assert result.mean_ms == pytest.approx(result.seconds / 800 * 1000)
    assert list(result.tables) == list(TABLES)
    for name in ("hot_rows", "warm_rows", "cold_rows", "accesses", "hits"):
        assert getattr(result, name) == sum(getattr(one, name) for one in result.tables.values())
    assert result.hot_rows <= 500 < result.cold_rows
    assert 0 < result.hit_ratio == result.hits / result.accesses < 1
    assert result.tables["history"].accesses == result.counts["payment"]
    assert (baseline.policy, baseline.hit_ratio, baseline.tables) == (None, None, None)


def test_a_run_under_a_budget_repeats_exactly():
    first, second = run(memory="2MiB"), run(memory="2MiB")
    assert first.cold_rows > 0
    assert first.tables == second.tables


def test_no_transactions_only_loads():
    result = run(transactions=0)
    assert (result.consistent, result.accesses, result.txn_per_s, result.p99_ms) == (True, 0, 0, 0)


def test_a_faulty_transaction_is_caught(monkeypatch):
    def loses_the_payment(db, request):
        db.execute("UPDATE warehouse SET w_ytd = w_ytd + 1")
        return ()

    monkeypatch.setattr(payment, "on_sqlite", loses_the_payment)
    result = run(engine="sqlite")
    assert not result.consistent
    assert result.violations[0].startswith("after the run, condition 1 ")


def test_a_path_keeps_the_store(tmp_path, baseline):
    result = run(path=tmp_path / "kept", memory="4MiB")
    assert result.checksum == baseline.checksum
    with sealmem.open(tmp_path / "kept") as store:
        store.check()
        for name, table in result.tables.items():
            assert len(store.table(name)) == table.rows


@pytest.mark.parametrize(("engine", "journal"), [("sqlite", "delete"), ("sqlite-wal", "wal")])
def test_a_path_keeps_sqlites_file(tmp_path, engine, journal):
    result = run(engine=engine, path=tmp_path)
    with closing(sqlite3.connect(tmp_path / "tpcc.sqlite")) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == (journal,)
        (rows,) = connection.execute("SELECT count(*) FROM history").fetchone()
    assert rows == 1200 + result.counts["payment"]


@pytest.mark.parametrize("engine", ["sealmem", "sqlite"])
@pytest.mark.parametrize("name", [".", "mine.txt"])
def test_a_path_in_use_is_refused_and_untouched(tmp_path, engine, name):
    (tmp_path / "mine.txt").write_text("mine")
    with pytest.raises(sealmem.InputError, match="already exists"):
        run(engine=engine, path=tmp_path / name)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_rows_that_must_stay_and_do_not_fit():
    with pytest.raises(sealmem.MemoryBudgetError):
        run(overflow="none", memory="2MiB")


@pytest.mark.parametrize("wrong", [{"warehouses": 1.5}, {"transactions": "9"}, {"seed": True}])
def test_counts_must_be_ints(wrong):
    with pytest.raises(TypeError, match="must be an int"):
        run(**wrong)
