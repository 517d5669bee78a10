"""Seeded rounds of the model tester. `make soak` plays others."""

from dataclasses import replace

import pytest

from tests.store.model import play
from tests.store.model.draws import PLACES, POLICIES, MiB
from tests.store.support import MODES, TINY


@pytest.mark.parametrize("seed", range(30))
def test_a_round_as_it_is_drawn(seed):
    assert play(seed)["steps"]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("overflow", MODES)
@pytest.mark.parametrize("max_disk", [None, MiB])
def test_every_mode(overflow, place, max_disk):
    options = {"overflow": overflow, "place": place, "max_disk": max_disk, "when_full": "raise"}
    assert play(f"{options}", tuning=TINY, hot_rows=5, **options)["steps"]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("overflow", MODES)
def test_a_store_that_drops(overflow, place):
    options = {"overflow": overflow, "place": place, "max_disk": MiB, "memory": MiB}
    assert play(f"{options}", when_full="drop", **options)["steps"]


@pytest.mark.parametrize("overflow", ["tiered", "compress"])
def test_scans_that_sort_a_window_of_the_keys_at_a_time(overflow):
    options = {"overflow": overflow, "place": "temporary", "max_disk": None, "hot_rows": 12}
    assert play(overflow, tuning=replace(TINY, births_window=1), **options)["steps"]


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy(policy):
    options = {"overflow": "tiered", "place": "temporary", "max_disk": None}
    assert play(policy, policy=policy, hot_rows=(1, 7)[len(policy) % 2], **options)["steps"]
