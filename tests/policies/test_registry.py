import json
import subprocess
import sys
from pathlib import Path

import pytest

from sealmem.errors import InputError
from sealmem.policies.registry import list_policies, online_factory, parse_policy


def test_names_ignore_case_and_parameters_override_defaults():
    info, values = parse_policy(" 2QCold : KIN=0.3")
    assert (info.name, values) == ("2qcold", {"kin": 0.3, "kout": 0.5})


@pytest.mark.parametrize("alias", ["sca", "clock"])
def test_aliases(alias):
    assert parse_policy(alias)[0].name == "second-chance"


def test_every_policy_is_found_under_its_own_name():
    for info in list_policies():
        assert parse_policy(info.name)[0] is info


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("arcc", r"did you mean 'arc'.*accepted: .*lru"),
        ("", "unknown policy"),
        ("lru:size=1", "accepted: none"),
        ("2q:k=1", "accepted: kin, kout"),
        ("2q:kin", "a number from 0 to 1"),
        ("2q:kin=2", "a number from 0 to 1"),
        ("2q:kin=nan", "a number from 0 to 1"),
        ("cfdc:cluster_size=1.5", "a whole number"),
        ("cfdc:cluster_size=0", "a whole number from 1"),
        ("watt:samples=inf", "a whole number"),
        ("belady", "needs the whole log in advance"),
    ],
)
def test_a_wrong_choice_says_what_is_accepted(text, message):
    with pytest.raises(InputError, match=message):
        online_factory(text)


def test_a_choice_of_the_wrong_type():
    with pytest.raises(TypeError, match="a name, a Policy subclass"):
        online_factory(3)


def run_policies(*flags):
    command = [sys.executable, "-m", "sealmem", "policies", *flags]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_command_lists_every_policy():
    table = run_policies()
    assert all(info.name in table for info in list_policies())
    listed = {policy["name"]: policy for policy in json.loads(run_policies("--json"))}
    assert list(listed) == [info.name for info in list_policies()]
    assert listed["cflru"]["parameters"] == {"window": 0.1}
    assert (listed["cflru"]["write_aware"], listed["lru"]["write_aware"]) == (True, False)
    assert (listed["auto"]["online"], listed["belady"]["online"]) == (True, False)


def test_the_manual_gives_every_policy_and_default():
    lines = (Path(__file__).parents[2] / "docs" / "policies.md").read_text().splitlines()
    for info in list_policies():
        if info.online:
            defaults = [f"`{name}={one.default:g}`" for name, one in info.parameters.items()]
            rows = [line for line in lines if line.startswith(f"| `{info.name}`")]
            assert any(all(default in row for default in defaults) for row in rows), info.name
