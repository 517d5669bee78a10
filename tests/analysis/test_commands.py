import gzip
import json
import os
import pty
import re
import subprocess
import sys
import termios
from collections import Counter
from contextlib import suppress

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
    assert b"simulating" in shown


@pytest.mark.parametrize("name", ["classify", "replay"])
def test_every_command_says_how_it_read_the_log(log, name):
    status, out, _ = run(name, log)
    assert (status, out.partition("\n")[0]) == (0, run("simulate", log)[1].partition("\n")[0])
    assert "(read as csv, key 'key', op 'op')" in out


def test_classify_prints_the_hottest_keys(log):
    _, out, _ = run("classify", log)
    rows = [line.split() for line in out.partition("The hottest keys")[2].splitlines()[3:13]]
    counts = Counter(key for _, key in skewed()).most_common(10)
    assert [(int(key), int(count)) for key, _, count in rows] == counts
    assert "unnamed" not in out


def test_output_keeps_what_a_redirected_file_holds(log, tmp_path):
    earlier = saved(tmp_path, "earlier\n", "all.txt")
    command = [sys.executable, "-m", "sealmem", "classify", log, "--output", "/dev/stdout"]
    with earlier.open("ab") as file:
        subprocess.run(command, stdout=file, check=True)
    assert earlier.read_text().startswith("earlier\ntable,key,tier\n")
    assert "Keys by tier" in earlier.read_text()


def test_output_keeps_the_mode_of_a_file(log, tmp_path):
    (private := saved(tmp_path, "", "tiers.csv")).chmod(0o640)
    sealmem.classify(log).write_csv(private)
    assert private.stat().st_mode & 0o777 == 0o640


def test_text_fits_the_terminal(tmp_path):
    path = saved(tmp_path, "A title that is told of in a note\n" + TEXT)
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 50))
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": ""}
    command = [sys.executable, "-m", "sealmem", "simulate", path, "--policy", "lru"]
    shown = b""
    with subprocess.Popen(
        command, stdin=terminal, stdout=terminal, stderr=terminal, env=environment
    ):
        os.close(terminal)
        with suppress(OSError):  # the far end has closed
            while block := os.read(screen, 1 << 16):
                shown += block
    os.close(screen)
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())
    assert max(map(len, text.splitlines())) <= 50
    assert all(f"{one.hit_ratio:.2%}" in text for one in sealmem.simulate(path, policies="lru"))
