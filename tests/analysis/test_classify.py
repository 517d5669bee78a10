import csv

import pandas as pd
import pytest

from sealmem import InputError, StorageError, classify
from sealmem.cells import unescape_cell
from sealmem.policies.registry import list_policies
from tests.analysis.support import as_log, skewed


def test_a_worked_case():
    """2QCold with room for 2 keeps one ghost."""
    steps = ["r a 1", "r b 1", "r a 2", "w a 3", "r b 9", "d b 9", "r a 3"]
    log = [dict(zip(("op", "table", "key"), step.split(), strict=True)) for step in steps]
    tiers = classify([{**row, "key": int(row["key"])} for row in log], policy="2qcold", hot=2)
    assert list(tiers.rows()) == [
        ("a", "3", "hot"),
        ("a", "2", "warm"),
        ("a", "1", "cold"),
        ("b", "1", "cold"),
    ]
    frame = pd.DataFrame(tiers)[["table", "hot", "warm", "cold", "deleted", "requests"]]
    assert frame.to_numpy().tolist() == [["a", 1, 1, 1, 0, 4], ["b", 0, 0, 1, 1, 2]]


@pytest.mark.parametrize("policy", [info.name for info in list_policies()])
def test_any_policy(policy):
    log = as_log(skewed())
    [table] = classify(log, policy=policy, hot=25)
    assert 0 < table.hot <= 25
    assert table.hot + table.warm + table.cold == len({row["key"] for row in log})


@pytest.mark.parametrize("policy", ["lru", "arcold", "forward", "belady"])
def test_the_holdout_is_scored_and_never_seen(policy):
    log = as_log(skewed())
    tiers = classify(log, policy=policy, hot=30, holdout=0.25)
    hot = {row.key for row in tiers.rows() if row.tier == "hot"}
    alone = classify(log[:1500], policy=policy, hot=30)
    assert hot == {row.key for row in alone.rows() if row.tier == "hot"}
    hits = sum(str(row["key"]) in hot for row in log[1500:])
    assert (tiers[0].holdout_requests, tiers[0].holdout_hits) == (500, hits)
    assert tiers.holdout_hit_ratio == hits / 500


@pytest.mark.parametrize("holdout", [1, -0.1, "half", 0.01])
def test_wrong_holdout(holdout):
    with pytest.raises(InputError, match="holdout"):
        classify(range(10), holdout=holdout)


def test_keys_stay_text_in_the_file(tmp_path):
    keys = ["=1+1", "@cmd", "+x", "-x", "'quote", "<b>", "a,b", "a\rb", "é"]
    classify([{"table": "=t", "key": key} for key in keys]).write_csv(path := tmp_path / "out.csv")
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["table", "key", "tier"]
    assert not any(cell.startswith(tuple("=@+-")) for row in rows for cell in row)
    assert sorted(unescape_cell(key) for _, key, _ in rows) == sorted(keys)
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_that_cannot_be_written(tmp_path):
    with pytest.raises(StorageError, match=r"cannot write .*out\.csv"):
        classify([1]).write_csv(tmp_path / "absent" / "out.csv")
