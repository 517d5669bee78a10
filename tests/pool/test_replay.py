"""A live pool, a replay and the simulator all make the same choices."""

import json
import random
import shutil
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

import sealmem
from sealmem import InputError
from tests.pool.helpers import ONLINE, PAGE, filled

SIZES = [1, 2, 7, 40]


def skewed(keys, count=1500):
    chance = random.Random(0)
    return chance.choices(keys, [1 / rank for rank in range(1, len(keys) + 1)], k=count)


def write_log(path, keys, ops="rrw"):
    chance = random.Random(1)
    path.write_text("op,key\n" + "".join(f"{chance.choice(ops)},{key}\n" for key in keys))
    return path


def outcomes(results):
    return [(result.policy, result.requests, result.hits, result.write_backs) for result in results]


@pytest.mark.parametrize("policy", ONLINE)
@pytest.mark.parametrize("frames", SIZES)
def test_the_simulator_repeats_a_live_pool(tmp_path, disk, open_pool, policy, frames):
    chance, log = random.Random(frames), tmp_path / "log.csv"
    with open_pool(frames, policy, record=log) as pool:
        for page in skewed(chance.sample([*range(1000, 1100), *range(0, 9000, 300)], 130)):
            if chance.random() < 0.4:
                pool.put(page, filled(1))
            else:
                pool.get(page)
        live = pool.stats()
    (result,) = sealmem.simulate(log, policies=policy, capacities=frames)
    assert (result.hits, result.ghost_hits) == (live.hits, live.ghost_hits)
    assert result.write_backs == live.write_backs > 0


@pytest.mark.parametrize(
    "keys",
    [
        [base + step for step in range(30) for base in (0, 1010, 2**40, 2**63 - 9, 2**64 - 30)],
        [f"user:{number}" for number in range(100)] + list(range(50)),
    ],
    ids=["sparse", "text"],
)
def test_a_replay_equals_the_simulator_in_a_small_file(tmp_path, path, disk, keys):
    log = write_log(tmp_path / "log.csv", skewed(keys), "r" * 12 + "w" * 7 + "d")
    replayed = sealmem.replay(log, policies="all", frames=SIZES, page_size=PAGE, file=path)
    assert outcomes(replayed) == outcomes(sealmem.simulate(log, policies=ONLINE, capacities=SIZES))
    assert path.stat().st_size < 2 * len(keys) * PAGE


@pytest.mark.parametrize("policy", ["lru", "s2q", "fbarc"])
def test_threads_replay_every_request_once(tmp_path, policy):
    log = write_log(tmp_path / "log.csv", skewed(range(100), 5000), "r" * 12 + "w" * 7 + "d")
    (alone,) = sealmem.replay(log, policies=policy, frames=40, page_size=PAGE)
    (shared,) = sealmem.replay(log, policies=policy, frames=40, page_size=PAGE, threads=4)
    assert shared.requests == alone.requests
    assert shared.hits == pytest.approx(alone.hits, rel=0.1)


def test_threads_have_their_reads_in_flight_together(disk):
    disk.before["read"] = threading.Barrier(4, timeout=30).wait
    (result,) = sealmem.replay(range(40), frames=8, threads=4)
    assert result.disk_reads == 40


def test_an_error_in_one_thread_ends_the_replay(disk):
    disk.fail("read")
    with pytest.raises(sealmem.StorageError, match="cannot read"):
        sealmem.replay(range(40), threads=4)


def test_every_read_is_of_a_written_page(tmp_path, path):
    log = write_log(tmp_path / "log.csv", range(0, 10**12, 10**10), "r")
    (result,) = sealmem.replay(log, frames="10%", file=path)
    assert (result.frames, result.disk_reads, result.bytes_read) == (10, 100, 100 * 4096)
    assert bytes(64) not in path.read_bytes()


def test_only_keys_that_are_adjacent_are_written_together(tmp_path):
    log = write_log(tmp_path / "log.csv", [2**40 + step for step in (2, 0, 1, 7, 9)], "w")
    (result,) = sealmem.replay(log, policies="fbarc", frames="16KiB")
    assert (result.write_backs, result.disk_writes, result.flushed_pages) == (4, 2, 1)
    assert result.bytes_written == 4 * 4096


def test_a_file_is_destroyed_only_when_told_and_never_while_in_use(tmp_path, path, open_pool):
    log = write_log(tmp_path / "log.csv", [1, 2])
    with open_pool(1) as pool:
        pool.put(0, filled(1))
        pool.flush()
        with pytest.raises(sealmem.LockedError):
            sealmem.replay(log, file=path, overwrite=True)
    with pytest.raises(InputError, match="exists"):
        sealmem.replay(log, file=path)
    with pytest.raises(sealmem.TraceError):
        sealmem.replay(tmp_path / "missing.csv", file=path, overwrite=True)
    with pytest.raises(InputError, match="the log itself"):
        sealmem.replay(log, file=log, overwrite=True)
    assert path.read_bytes() == filled(1)
    sealmem.replay(log, file=path, overwrite=True)
    assert path.stat().st_size == 2 * 4096


def test_too_little_room_is_told_before_filling(path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=4096))
    with pytest.raises(sealmem.StorageError, match="need a file of 12 KiB"):
        sealmem.replay([1, 2, 3], file=path)
    assert not path.exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"policies": "belady"}, "needs the whole log"),
        ({"policies": []}, "nothing to run"),
        ({"threads": 0}, "threads cannot be 0"),
        ({"frames": 0}, "cannot be 0"),
        ({"frames": "1KiB"}, "frames cannot be 0"),
        ({"page_size": 100, "direct_io": True}, "multiple of 512"),
    ],
)
def test_wrong_settings_are_refused_before_a_file_is_made(path, settings, message):
    with pytest.raises(InputError, match=message):
        sealmem.replay([1, 2], file=path, **settings)
    assert not path.exists()


def test_the_command(path):
    def run(*arguments):
        command = [sys.executable, "-m", "sealmem", "replay", "-", "--frames=1", *arguments]
        return subprocess.run(command, input="w,1\nr,1\nr,2\n", capture_output=True, text=True)

    results = json.loads(run("--policy=lru,FIFO", "--json").stdout)
    fields = ("policy", "hits", "write_backs", "disk_reads", "disk_writes")
    assert [[result[field] for field in fields] for result in results] == [
        ["lru", 1, 1, 1, 1],
        ["FIFO", 1, 1, 1, 1],
    ]
    assert json.loads(run("--threads=2", "--json").stdout)[0]["requests"] == 3
    assert "33.33%" in run("--file", path).stdout
    refused = run("--file", path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "--overwrite" in refused.stderr
