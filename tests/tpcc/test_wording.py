"""The verdict, and tables that keep to 80 columns."""

from dataclasses import replace

import pytest

import tpcc
from tpcc.report.columns import Block, lay_out
from tpcc.report.figures import differences
from tpcc.report.wording import verdict


@pytest.fixture(scope="module")
def scored():
    result = tpcc.run(scale=0.01, transactions=10)

    def score(policy, ratio, **others):
        offline = policy in ("forward", "belady")
        return replace(result, policy=policy, hit_ratio=ratio, offline=offline, **others)

    return score


@pytest.mark.parametrize(
    ("ratios", "sentence"),
    [
        ({"lru": 0.5}, "lru scores 50.0% hits."),
        (
            {"lru": 0.5, "arcold": 0.62, "2qcold": 0.6},
            "arcold wins with 62.0% hits, 2.0 points ahead of 2qcold and 12.0 ahead of lru.",
        ),
        (
            {"lru": 0.5, "arcold": 0.503, "fifo": 0.4},
            "arcold and lru are level, within half a point of 50.3% hits, "
            "10.3 points ahead of fifo.",
        ),
        (
            {"belady": 0.9, "forward": 0.8, "lru": 0.5},
            "lru scores 50.0% hits; belady, which knows the future, reaches 90.0%.",
        ),
        (
            {"belady": 0.9, "forward": 0.8},
            "belady wins with 90.0% hits, 10.0 points ahead of forward.",
        ),
    ],
)
def test_the_verdict_on_hits(scored, ratios, sentence):
    assert verdict([scored(*pair) for pair in ratios.items()]) == sentence


def test_the_verdict_averages_over_k(scored):
    runs = [("lru", 0.1, 5), ("lru", 0.7, 50), ("arc", 0.3, 5), ("arc", 0.6, 50)]
    assert verdict([scored(policy, ratio, hot_rows_limit=k) for policy, ratio, k in runs]) == (
        "Averaged over 2 values of K, arc wins with 45.0% hits, 5.0 points ahead of lru."
    )


@pytest.mark.parametrize(
    ("speed", "sentence"),
    [
        (250, "sqlite runs 2.50 times as fast as sealmem (lru)."),
        (98, "sealmem (lru) and sqlite are level in speed."),
    ],
)
def test_the_verdict_on_engines(scored, speed, sentence):
    rival = scored(None, None, engine="sqlite", txn_per_s=speed)
    assert verdict([scored("lru", 0.5, txn_per_s=100), rival]).endswith(f"hits. {sentence}")


def test_differences_are_relative():
    grid = {"LRU": {1: 0.2, 2: 0.6}, "arcold": {1: 0.3, 2: 0.54}, "belady": {1: 1, 2: 1}}
    assert differences(grid, grid, "lru") == {"arcold": "+5.0% (-10% to +50%)"}
    assert differences(grid, grid, "forward") == {}


def test_columns_that_do_not_fit_follow_below():
    wide = Block("many", {f"column{number}": [str(number)] for number in range(20)})
    lines = list(lay_out(Block("", {"name": ["row"]}), [wide]))
    assert max(map(len, lines)) <= 80
    cells = [cell for line in lines if line.startswith("row") for cell in line.split()[1:]]
    assert cells == [str(number) for number in range(20)]
