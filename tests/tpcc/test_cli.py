import json
import os
import pty
import subprocess
import sys

import pytest
from click.testing import CliRunner

from tpcc.cli import command
from tpcc.schema import TABLES
from tpcc.transactions import payment, stock_level

SMALL = ["--scale", "0.01", "--transactions", "200"]
FIELDS = {"engine", "policy", "transactions", "txn_per_s", "mean_ms", "p99_ms", "hit_ratio"}


def tpcc(*arguments, entry=("sealmem", "tpcc"), stderr=subprocess.PIPE):
    line = [sys.executable, "-m", *entry, *SMALL, *map(str, arguments)]
    return subprocess.run(line, stdout=subprocess.PIPE, stderr=stderr, text=True)


def test_the_default_compares_three_policies():
    done = tpcc()
    assert done.returncode == 0, done.stderr
    for word in ("2qcold", "arcold", "lru", "txn/s", "p99 ms", "every run", *TABLES):
        assert word in done.stdout
    for word in ("New-Orders", "existing", "% hits", "called hot", "compressed", "warehouse 1: "):
        assert word in done.stdout
    assert "lru: running" in done.stderr
    assert "running" not in done.stdout


def test_the_default_fits_one_screen():
    lines = tpcc("--scale", "0.1", "--memory", "3MiB").stdout.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    results = json.loads(tpcc("--scale", "0.1", "--memory", "3MiB", "--json").stdout)
    assert [one["policy"] for one in results] == ["2qcold", "arcold", "lru"]
    best = max(results, key=lambda one: one["hits"])
    tiers = [best[f"{tier}_rows"] for tier in ("hot", "warm", "cold")]
    shares = [f"{one['hot_rows'] / sum(tiers):.1%}" for one in results]
    assert ["all", *shares, *(f"{rows:,}" for rows in tiers)] in [line.split() for line in lines]


def test_offline_policies_beside_live_ones():
    arguments = "--policy=belady,arcold,forward", "--hot-rows=10%", "--overflow=none"
    shown = tpcc(*arguments, "--by-transaction").stdout
    rows = [line.split() for line in shown.splitlines()]
    assert ["belady", "K=599", "offline", "-", "-", "-"] in [row[:6] for row in rows]
    assert ["arcold", "K=599", "stock-level"] in [row[:3] for row in rows]
    assert ["table", "arcold", "forward", "ghost", "cold", "rows"] in rows
    assert "disk" not in shown


def test_a_replay_takes_the_length_of_the_timed_run():
    line = "--scale=0.01 --duration=0.02 --warmup=0.01 --policy=belady,lru --hot-rows=99 --json"
    done = CliRunner().invoke(command, line.split())
    belady, lru = json.loads(done.stdout)
    assert (belady["offline"], lru["offline"], belady["txn_per_s"]) == (True, False, None)
    for name in ("warmup_transactions", "transactions", "accesses", "checksum"):
        assert belady[name] == lru[name]
    assert belady["hits"] >= lru["hits"]


@pytest.mark.parametrize("how", ["--policy=lru", "--json", "--log={tmp}/log.csv"])
def test_a_mix_that_runs_out_of_work_says_so(tmp_path, how):
    done = tpcc("--mix", "delivery", how.format(tmp=tmp_path))
    assert done.returncode == 0
    assert "ran out of work: 191 of 200 Deliveries" in done.stdout + done.stderr


def test_tiers_make_a_single_run(tmp_path):
    (result,) = json.loads(tpcc("--tiers", tmp_path / "t.csv", "--hot-rows=70", "--json").stdout)
    assert (tmp_path / "t.csv").read_text().count(",hot\n") == result["hot_rows"] > 0


def test_the_report_is_written_though_nobody_reads_the_output(tmp_path):
    arguments = [*SMALL, "--sweep", "--hot-rows=50", "--policy=lru", "--report", tmp_path / "out"]
    line = [sys.executable, "-m", "tpcc", *arguments]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.close()
    assert "<polyline" in (tmp_path / "out").read_text()


def test_json_has_a_run_for_each_engine_cap_and_policy():
    lists = "--engine", "sealmem,sqlite", "--policy", "LRU,2qcold:kin=0.3", "--hot-rows", "50,500"
    results = json.loads(tpcc(*lists, "--json", entry=("tpcc",)).stdout)
    assert [(one["engine"], one["policy"], one["hot_rows_limit"]) for one in results] == [
        ("sealmem", "LRU", 50),
        ("sealmem", "2qcold:kin=0.3", 50),
        ("sealmem", "LRU", 500),
        ("sealmem", "2qcold:kin=0.3", 500),
        ("sqlite", None, None),
    ]
    assert all(FIELDS | {"cold_rows"} <= one.keys() and one["consistent"] for one in results)
    assert len({one["checksum"] for one in results}) == 1
    assert results[0]["hit_ratio"] < results[2]["hit_ratio"]


def test_a_terminal_gets_a_bar(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "tpcc", *SMALL, "--policy", "lru", "--json"],
        stdout=subprocess.PIPE,
        stderr=theirs,
    ) as process:
        shown = b""
        while b"lru: done" not in shown:
            shown += os.read(ours, 1 << 16)
        assert len(json.load(process.stdout)) == 1
    os.close(ours)
    os.close(theirs)
    assert b"lru: running" in shown
    assert b"0:00:0" in shown


def test_path_and_record_make_a_single_run(tmp_path):
    done = tpcc("--path", tmp_path / "store", "--record", tmp_path / "log.csv", "--json")
    (result,) = json.loads(done.stdout)
    assert f"--warmup {result['load_accesses']}" in done.stderr
    assert (tmp_path / "log.csv").read_text().startswith("op,table,key\nw,item,")
    assert any((tmp_path / "store").iterdir())


def test_a_page_log_of_one_transaction(tmp_path):
    log = tmp_path / "pages.csv"
    done = tpcc("--log", log, "--page-size", "4KiB", "--mix", "stock-level", "--json")
    (result,) = json.loads(done.stdout)
    lines = log.read_text().splitlines()[1:]
    assert len(lines) == result["accesses"]
    assert all(line.startswith("r,,") for line in lines)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--policy lru,arcld", "did you mean 'arcold'"),
        ("--policy lru,2qcold:size=3", "accepted: kin, kout"),
        ("--policy lru,", "empty item"),
        ("--memory lots", "'64MiB'"),
        ("--memory lots --engine sqlite", "'64MiB'"),
        ("--hot-rows 10,many", "whole numbers"),
        ("--hot-rows 1,000", "commas only between"),
        ("--overflow cloud", "tiered"),
        ("--engine sealmem,oracle", "accepted: sealmem, sqlite"),
        ("--warehouses 0", "warehouses cannot be 0"),
        ("--transactions -1", "transactions cannot be -1"),
        ("--scale 2", "0.01 to 1"),
        ("--mix refund", "unknown transaction"),
        ("--path {tmp}/store --policy lru,arcold", "--path is for a single run"),
        ("--record {tmp}/log --hot-rows 5,6", "--record is for a single run"),
        ("--record {tmp}/log --engine sqlite", "only the sealmem engine"),
        ("--record {tmp}/missing/log", "missing/log"),
        ("--log {tmp}/missing/log", "missing/log"),
        ("--log {tmp}/log --policy lru", "takes no --policy"),
        ("--page-size 4096", "goes with --log"),
        ("--policy lru,belady", "--hot-rows 10%"),
        ("--policy lru,forward:beta=1 --hot-rows 5", "accepted: alpha"),
        ("--policy belady --hot-rows 5 --path {tmp}/store", "leaves no database"),
        ("--hot-rows 0%", "shares of the rows"),
        ("--hot-rows 5,9999999999", "2**31 - 1"),
        ("--duration 0", "duration cannot be '0'"),
        ("--duration soon", "30s or 5m"),
        ("--warmup 1.5", "whole number of transactions"),
        ("--warmup -1 --duration 1", "warm-up cannot be '-1'"),
        ("--tiers {tmp}/tiers --policy lru,arcold", "--tiers is for a single run"),
        ("--tiers {tmp}/tiers --engine sqlite", "only the sealmem engine"),
        ("--tiers {tmp}/missing/tiers", "there is no folder"),
        ("--tiers {tmp}", "not a folder"),
        ("--tiers {tmp}/one --record {tmp}/one", "two outputs"),
        ("--log {tmp}/log --warmup 5", "takes no --warmup"),
        ("--report {tmp}/out.html", "goes with --sweep"),
        ("--sweep --duration 5", "takes no --duration"),
        ("--sweep --repeats 0", "repeats cannot be 0"),
        ("--sweep --policy lru,arcld", "did you mean 'arcold'"),
        ("--sweep --report {tmp}/missing/out.html", "there is no folder"),
        ("--sweep --plot {tmp}/out.gif", ".png"),
    ],
)
def test_wrong_input_is_refused_before_any_work(tmp_path, arguments, message):
    done = tpcc(*(argument.format(tmp=tmp_path) for argument in arguments.split()))
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert "loading" not in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_failed_condition_exits_1(monkeypatch):
    def miscounts(db, request):
        db.warehouse.update(1, w_ytd=0)
        return ()

    monkeypatch.setattr(payment, "on_store", miscounts)
    done = CliRunner().invoke(command, [*SMALL, "--policy", "lru"])
    assert done.exit_code == 1
    assert "NO" in done.stdout
    assert "lru: after the run, condition 1 " in done.stderr


def test_checksums_that_differ_exit_1(monkeypatch):
    monkeypatch.setattr(stock_level, "on_store", lambda db, request: (-1,))
    done = CliRunner().invoke(command, [*SMALL, "--policy", "lru", "--engine", "sealmem,sqlite"])
    assert done.exit_code == 1
    assert "checksums differ" in done.stderr


_PEAK = """
import atexit, sys
from sealmem.cli import main
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer takes memory")
def test_a_whole_warehouse_at_32_mib_peaks_under_110_mib():
    arguments = ["tpcc", "--memory", "32MiB", "--policy=arcold", "--transactions=5000", "--json"]
    done = subprocess.run([sys.executable, "-c", _PEAK, *arguments], capture_output=True, text=True)
    (result,) = json.loads(done.stdout)
    assert result["consistent"]
    assert result["cold_rows"] > result["hot_rows"] > 0
    assert int(done.stderr.partition("VmHWM:")[2].split()[0]) < 110 * 1024
