"""A store's log replays to the same hits, and its classification warms another store."""

import random
from contextlib import suppress

import pytest

import sealmem
from tests.store.support import MODES

KEYS = [*range(40), "7", "=1+1", "a,b", 'say "hi"\n', "", " ", b"7", None, (1, "a"), -3, 2.5, 2**70]


def exercise(store):
    chance = random.Random(3)
    table = store.create_table("t", ("id", "turn"), "id", {"by_turn": "turn"})
    for turn in range(3000):
        key, action = KEYS[int(len(KEYS) * chance.random() ** 2)], chance.random()
        with suppress(KeyError):
            if action < 0.4:
                store.get(key), table.get(key)
            elif action < 0.8:
                store[key] = turn
                table.upsert((key, turn))
            elif action < 0.9:
                del store[key]
            elif action < 0.998:
                with store.transaction():
                    store["rolled back"] = list(table.scan("by_turn", limit=2)) and turn
                    store.pop(key)
                    table.update(key, turn=0)
                    raise KeyError
            else:
                store.clear()


@pytest.mark.parametrize("overflow", MODES)
@pytest.mark.parametrize(
    "policy", ["lru", "2qcold", "arcold", "arc", "lirs", "s2q", "cflru", "ebres"]
)
def test_a_replay_gives_the_live_hits(tmp_path, policy, overflow):
    log = tmp_path / "log.csv"
    with sealmem.open(policy=policy, overflow=overflow, hot_rows=20, record=log) as store:
        exercise(store)
        live = store.stats()
    [replayed] = sealmem.simulate(log, policies=policy, capacities=20)
    assert (replayed.hits, replayed.ghost_hits) == (live.hits, live.ghost_hits)
    assert replayed.requests == live.hits + live.misses


@pytest.mark.parametrize("policy", ["arcold", "s2q", "w-tinylfu"])
def test_preload_warms_the_hot_keys(tmp_path, policy):
    log, tiers = tmp_path / "log.csv", tmp_path / "tiers.csv"
    with sealmem.open(tmp_path / "store", record=log) as store:
        table = store.create_table("t", ("a", "b"), ("a", "b"))
        store.update(dict.fromkeys(KEYS))
        table.insert_many([(1, "x"), (2, "y")])
        hot = KEYS[35:]
        table.get((2, "y")), [store[key] for key in hot]
    sealmem.classify(log, policy="lru", hot=len(hot) + 1).write_csv(tiers)
    with sealmem.open(tmp_path / "store", policy=policy) as store:
        assert store.preload(tiers) == len(hot) + 1
        assert [key for key in KEYS if store.tier(key) == "hot"] == hot
        assert list(store.table("t").cold_keys()) == [(1, "x")]


def test_preload_takes_another_programs_keys_and_names_a_bad_line(tmp_path):
    tiers = tmp_path / "tiers.csv"
    with sealmem.open(hot_rows=3) as store:
        store.update(dict.fromkeys(["7", "two words", "007", "a", "b", "c"]))
        tiers.write_text(
            "Table;Key;Tier\r\n;7;hot\r\n;two words;hot\r\n;gone;hot\r\nno;1;hot\r\n;007;hot"
        )
        assert store.preload(tiers) == 3
        assert sorted(key for key in store if store.tier(key) == "hot") == ["007", "7", "two words"]
        tiers.write_text("table,key,tier\n,a,hot\n,b,boiling\n")
        with pytest.raises(sealmem.TraceError, match=r"tiers\.csv, line 3.*boiling"):
            store.preload(tiers)
        assert store.tier("a") != "hot"


def test_handles_that_record_to_one_file_add_whole_lines_to_it(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("from an earlier run\n")
    workers = [sealmem.open(tmp_path / "store", shared=True, record=log) for _ in range(3)]
    for turn in range(3000):
        workers[turn % 3]["w" * (turn % 3), turn] = turn
        if turn == 1500:
            workers[0].close()
            workers[0] = sealmem.open(tmp_path / "store", shared=True, record=log)
    for worker in workers:
        worker.close()
    with sealmem.load_trace(log) as trace:
        assert (trace.requests, trace.distinct_keys) == (3000, 3000)
