import gzip
import json
import os
import pty
import subprocess
import sys

import pytest
from click.testing import CliRunner

import sealmem
from sealmem.cli.simulate import command
from sealmem.policies import registry
from sealmem.policies.info import PolicyInfo
from tests.analysis.support import Broken, as_csv, run, run_json, saved, skewed

TEXT = as_csv([("op", "key"), *skewed()])


@pytest.fixture
def log(tmp_path):
    return saved(tmp_path, TEXT)


def test_simulate_a_file_and_standard_input(log):
    arguments = ["--policy", "LRU,belady", "--capacity", "10,5%", "--warmup", "100"]
    rows = run_json("simulate", log, "-", *arguments, stdin=gzip.compress(TEXT.encode()))
    expected = sealmem.simulate(log, policies="LRU,belady", capacities="10,5%", warmup=100)
    assert [row["trace"] for row in rows] == [str(log)] * 4 + ["stdin"] * 4
    for row, result in zip(rows, expected * 2, strict=True):
        for field in ("policy", "capacity", "requests", "hits", "ghost_hits", "write_backs"):
            assert row[field] == getattr(result, field)


def test_simulate_with_no_flags(log):
    status, out, err = run("simulate", log)
    assert (status, err) == (0, "")
    for part in ("2,000 requests", "Hit ratio", "Share of Belady's hits", "Write-backs", "Use "):
        assert part in out


def test_both_ratios_are_labelled(tmp_path):
    path = saved(tmp_path, "key,size\na,10\nb,30\na,10\n")
    _, out, _ = run("simulate", path, "--policy", "lru", "--capacity", "1KiB", "--target", "0.9")
    requests, _, in_bytes = out.partition("Byte hit ratio")
    assert "33.33%" in requests.partition("Request hit ratio")[2]
    assert "20.00%" in in_bytes
    assert "No capacity reaches 90.00%" in out


def test_a_failing_policy_is_named_and_the_others_report(log, monkeypatch):
    real = registry._info
    broken = PolicyInfo("mru", "", Broken)
    monkeypatch.setattr(registry, "_info", lambda name: broken if name == "mru" else real(name))
    ended = CliRunner().invoke(command, [str(log), "--policy=mru,lru", "--capacity=5", "--json"])
    assert ended.exit_code == 1
    assert [row["policy"] for row in json.loads(ended.stdout)] == ["lru"]
    assert "mru at 5 entries failed" in ended.stderr


def test_skipped_rows_are_counted(tmp_path):
    path = saved(tmp_path, TEXT + "fly,1\nr\n")
    status, out, err = run("simulate", path, "--skip-bad-lines", "--json")
    assert (status, json.loads(out)[0]["skipped"]) == (0, 2)
    assert "skipped 2 bad rows, the first at line 2002" in err


def test_classify(log, tmp_path):
    output = tmp_path / "tiers.csv"
    [row] = run_json("classify", log, "--hot", "20", "--holdout", "0.2", "--output", output)
    assert (row["table"], row["hot"], row["holdout_requests"]) == ("", 20, 400)
    assert output.read_text().count(",hot\n") == 20


def test_names_stay_text_on_the_terminal(tmp_path):
    path = saved(tmp_path, "table,key\n[bold]<b>,1\n\x1b[2J,1\n" * 9)
    _, out, _ = run("classify", path)
    assert "[bold]<b>" in out
    assert "\\x1b[2J" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["simulate", "absent.csv"], "absent.csv: there is no such file"),
        (["simulate", "LOG", "--capacity", "lots"], "accepted: entries"),
        (["simulate", "LOG", "--key", "sku"], "'op', 'key'"),
        (["simulate", "LOG", "--plot", "out.bmp"], "accepted: .png"),
        (["simulate", "LOG", "--report", "absent/out.html"], "there is no folder"),
        (["classify", "LOG", "--output", "LOG"], "would overwrite the log"),
    ],
)
def test_wrong_input(log, arguments, cause):
    status, out, err = run(*(log if one == "LOG" else one for one in arguments))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert log.read_bytes() == TEXT.encode()


def test_progress_on_a_terminal(log):
    screen, terminal = pty.openpty()
    arguments = [sys.executable, "-m", "sealmem", "simulate", log, "--json", "--policy", "lru"]
    out = subprocess.check_output(arguments, stderr=terminal, env={**os.environ, "TERM": "xterm"})
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert len(json.loads(out)) == 6
    assert b"replaying" in shown
