import json
import subprocess
import sys

import pytest

import sealmem
from tests.store.support import noise, python_environment


def sealmem_command(*arguments):
    command = [sys.executable, "-m", "sealmem", *map(str, arguments)]
    return subprocess.run(command, env=python_environment(), capture_output=True, text=True)


@pytest.fixture
def path(tmp_path):
    with sealmem.open(tmp_path / "store") as store:
        store.create_table("users", ("id", "name"), "id", {"by_name": "name"}).insert((1, "Ana"))
        store.update((number % 100, noise(number, 100)) for number in range(1000))
    return tmp_path / "store"


def test_inspect(path):
    [found] = json.loads(sealmem_command("inspect", path, "--json").stdout)
    assert (found["rows"], found["mapping_rows"]) == (101, 100)
    assert found["tables"][0]["indexes"] == {"by_name": ["name"]}
    assert "by_name" in sealmem_command("inspect", path).stdout


def test_compact(path):
    [sizes] = json.loads(sealmem_command("compact", path, "--json").stdout)
    assert sizes["disk_bytes"] < sizes["disk_bytes_before"] / 5


def test_check_then_salvage(path, tmp_path):
    assert sealmem_command("check", path).stdout == "ok: 101 rows\n"
    [journal] = path.glob("*.journal")
    with open(journal, "r+b") as file:
        file.seek(5000)
        file.write(b"damage")
    failed = sealmem_command("check", path)
    assert (failed.returncode, f"{journal.name} is damaged" in failed.stderr) == (1, True)
    saved = sealmem_command("salvage", path, tmp_path / "saved")
    assert saved.stdout.startswith("101 rows saved\n1 of them may be stale")
    assert sealmem_command("check", tmp_path / "saved").returncode == 0


@pytest.mark.parametrize("command", ["inspect", "check", "compact"])
def test_wrong_input_is_one_message(tmp_path, command):
    for place, message in (
        (tmp_path, "there is no store"),
        (tmp_path / "absent", "does not exist"),
    ):
        refused = sealmem_command(command, place)
        assert (refused.returncode, refused.stdout) == (2, "")
        assert message in refused.stderr
        assert "Traceback" not in refused.stderr
    assert not list(tmp_path.iterdir())
