"""Times, TTLs, a warm-up by the clock, and rotated files."""

import gzip
import io
from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sealmem import InputError, TraceError, classify, load_trace, lru_curve, simulate
from tests.analysis.support import (
    accesses,
    as_csv,
    keys_of,
    lines_of,
    monitor_log,
    run,
    run_json,
    saved,
)


def span(log, **options):
    trace = load_trace(log, **{"time": "auto", **options})
    return trace.last_time - trace.first_time


@pytest.mark.parametrize(
    "times",
    [
        ("1736064000", "1736064090.0"),
        ("1736064000000", "1736064090000"),
        ("1736064000000000", "1736064090000000"),
        ("1736064000000000000", "1736064090000000000"),
        ("133805376000000000", "133805376900000000"),
        ("1.736064E+09", "1736064090"),
        ("0.5", "90.5"),
        ("2025-01-05T08:00:00Z", "2025-01-05T09:01:30+01:00"),
        ("2025-01-05 08:00:00,250", "2025/01/05 08:01:30.250"),
        ("[05/Jan/2025:08:00:00 +0000]", "05/Jan/2025:03:01:30 -0500"),
        ("Sun, 05 Jan 2025 08:00:00 GMT", "Sun, 05 Jan 2025 08:01:30 GMT"),
        ("23:59:00", "00:00:30"),
        ("05/Jan/2025:08:00:00.75", "05/Jan/2025:09:01:30.750 +0100"),
    ],
)
def test_ways_to_write_a_time(times):
    log = as_csv([("key", "time"), *enumerate(times)])
    assert span(io.StringIO(log)) == pytest.approx(90, abs=1e-3)
    assert span({"key": [0, 1], "time": times}) == pytest.approx(90, abs=1e-3)


def test_units_and_two_columns(caplog):
    assert span(io.StringIO("key,time_ms\na,0\na,1500\n")) == 1.5
    assert span(io.StringIO("key,t\na,0\na,1500\n"), time="t", time_unit="ms") == 1.5
    assert (
        span(io.StringIO("date,time,key\n2025-01-05,08:00:00,a\n2025-01-07,08:00:00,a\n"))
        == 172_800
    )
    moments = [datetime(2025, 1, 5), datetime(2025, 1, 5, 1)]
    assert span(pd.DataFrame({"key": [1, 1], "when": moments})) == 3600
    assert not caplog.text
    assert span(io.StringIO("key,time\na,0\na,1500\na,7\n")) == 1500
    assert "for seconds; --time-unit" in caplog.text
    assert "the time goes back" in caplog.text


@pytest.mark.parametrize("time", ["01/02/2024 10:00", "noon", "", "20250105080000", "1,5", "-3"])
def test_a_time_in_doubt_matters_only_when_used(tmp_path, time):
    path = saved(tmp_path, as_csv([("key", "time"), ("a", time)]))
    assert keys_of(path) == ["a"]
    with pytest.raises(TraceError, match="line 2: cannot read the time"):
        load_trace(path, time="auto")


def test_a_report_does_without_times_and_sizes_that_it_cannot_read(tmp_path):
    path = saved(tmp_path, "key,time,size\n" + "a,noon,large\n" * 3)
    status, out, _ = run("simulate", path, "--report", tmp_path / "out.html")
    assert (status, "All of this counts entries" in out) == (0, True)


@pytest.mark.parametrize("warmup", ["1h", "60m", "0.5h 1800s", timedelta(hours=1)])
def test_a_warmup_by_the_clock(warmup):
    log = {"time": [100, 200, 3699, 3700, 9000], "op": list("rdrrr"), "key": list("abcac")}
    [result] = simulate(log, policies="lru", capacities=2, warmup=warmup)
    assert (result.requests, result.hits) == (2, 2)
    assert lru_curve(log, warmup=warmup)["hits"].tolist() == [0, 2, 2]


@pytest.mark.parametrize(
    ("log", "options", "cause"),
    [
        ("key\na\n", {"warmup": "1h"}, "found no times"),
        ("key,time\na,0\na,90\n", {"warmup": "1h"}, "takes all 2 requests, which span 90 s"),
        ("key,time\na,0\n", {"warmup": "1M"}, "a duration"),
        ("key,time\na,0\n", {"ttl": "auto"}, "found no TTLs"),
        ("key,ttl\na,0\n", {"ttl": "auto"}, "found no times"),
        ("key,time\na,0\n", {"ttl": "60"}, "needs a unit"),
        ("key,time\na,0\n", {"ttl": "0s"}, "above 0"),
        ("key,time,ttl\na,0,long\n", {"ttl": "auto"}, "line 2: the TTL 'long'"),
        ("key,time\na,0\n", {"time_unit": "days"}, "unknown time unit"),
    ],
)
def test_wrong_times(log, options, cause):
    with pytest.raises((InputError, TraceError), match=cause):
        simulate(io.StringIO(log), **options)


def test_entries_expire(caplog):
    log = (
        "0,a,1,9,1,set,60\n0,b,1,9,1,set,0\n59,a,1,9,1,get,0\n60,a,1,9,1,get,0\n99,b,1,9,1,get,0\n"
    )

    def read_hits(**options):
        return simulate(io.StringIO(log), policies="lru", capacities=9, **options)[0].read_hits

    assert (read_hits(ttl="auto"), read_hits(ttl="30s"), read_hits(ttl="none")) == (2, 1, 3)
    assert not caplog.text
    assert read_hits() == 3
    assert "the log has TTLs, which are not applied" in caplog.text
    trace = load_trace(io.StringIO(log), ttl="30s")
    assert (trace.requests, trace.deletes, trace.expired) == (5, 0, 3)
    assert classify(trace, hot=9)[0].deleted == 1


@given(
    st.lists(
        st.tuples(st.integers(0, 3), st.sampled_from("rrwd"), st.integers(0, 5), st.integers(0, 9)),
        max_size=80,
    )
)
def test_expiry_against_a_model(steps):
    rows, now, hits, held, deadlines, lifetimes = [], 0, 0, {}, {}, {}
    for pause, op, key, ttl in [(0, "r", 0, 0), *steps]:
        rows.append((now := now + pause, op, key, ttl))
        deadlines = {one: deadline for one, deadline in deadlines.items() if deadline > now}
        held = {one: None for one in held if one in deadlines}
        was_held = held.pop(key, 0) is None
        if op == "d":
            deadlines.pop(key, None)
            continue
        if op == "w" or key not in deadlines:
            lifetimes[key] = ttl if op == "w" or ttl else lifetimes.get(key, 0)
            deadlines[key] = now + (lifetimes[key] or 10**9)
        hits += was_held
        held = dict.fromkeys([*held, key][-3:])
    text = as_csv([("t", "op", "key", "life"), *rows])
    for log in (io.StringIO(text), pd.read_csv(io.StringIO(text))):
        assert simulate(log, policies="lru", capacities=3, time="t", ttl="life")[0].hits == hits


@pytest.mark.parametrize(
    ("commands", "expires"),
    [
        (["SET k v EX 5"], True),
        (["SET k v nx px 50000"], False),
        (["SET k v EXAT 1736064005"], True),
        (["PSETEX k 5000 v"], True),
        (["SETEX k 5 v", "INCR k"], True),
        (["SETEX k 5 v", "SET k v KEEPTTL"], True),
        (["SETEX k 5 v", "SET k v"], False),
        (["SETEX k 5 v", "PERSIST k"], False),
        (["HSET k f v", "EXPIRE k 5"], True),
        (["SET k v", "EXPIRE k -1"], True),
    ],
)
def test_redis_ttls(commands, expires):
    timed = [*((0, command) for command in commands), (9, "GET k")]
    log = "".join(
        f"173606400{time}.0 [0 lua] " + " ".join(f'"{word}"' for word in command.split()) + "\n"
        for time, command in timed
    )
    assert load_trace(io.StringIO(log), ttl="auto").expired == expires


def test_fractions_within_one_second():
    times = [f"2025-01-05T08:00:00{end}" for end in (".125Z", ".5Z", "Z", ".625Z")]
    assert span(io.StringIO(as_csv([("key", "time"), *enumerate(times)]))) == 0.5


@pytest.mark.parametrize(
    ("commands", "is_hit"),
    [
        (["GET k", "SET k v NX EX 5"], False),  # a miss makes no key on the server
        (["EXPIRE k 5"], False),  # one from before the log
        (["EXPIRE k 5", "SET k v NX"], True),  # unless there was none
        (["SET k v XX"], True),
        (["FLUSHALL", "SET k v XX"], False),
        (["SET k v", "FLUSHDB", "SET k v NX EX 5"], False),
        (["SET k v", "SWAPDB 0 1", "SET k v NX EX 5"], False),
        (["SETEX k 5 v", 9, "GET k", "INCR k"], True),
        (["SETEX k 5 v", "RENAME older k"], True),
        (["SADD k v", "EXPIRE k 5", "PFMERGE k older"], False),
        (["SADD k v", "EXPIRE k 5", "BITOP NOT k older"], True),
        (["DEL k", "LPUSHX k v"], False),
        (["DEL from k", "LMOVE from k LEFT LEFT"], False),
        (["SET k v", "MIGRATE host 1 k 0 5"], False),
        (["SET k v", "MIGRATE host 1 k 0 5 COPY"], True),
        (["MSETEX 2 a v k v EX 5"], False),
        (["INCREX k EX 5 ENX", "INCREX k EX 50 ENX"], False),
    ],
)
def test_what_redis_holds_later(commands, is_hit):
    ops = [
        op for op, _, key in accesses(monitor_log(*commands, 9, "GET k"), ttl="auto") if key == "k"
    ]
    assert (ops[-2] != "d") == is_hit


def test_redis_keeps_its_keys_from_one_joined_file_to_the_next():
    files = [monitor_log("SET a v EX 5"), monitor_log(1, "RENAME a b", 9, "GET b")]
    assert load_trace(files, join=True, ttl="auto").expired == 1


def test_redis_destinations_are_written():
    log = monitor_log("MOVE a 2", "COPY a b DB 3", "GEORADIUS a 1 2 3 km STORE b")
    found = " ".join(map(":".join, accesses(log)))
    assert found == "d:db0:a w:db2:a r:db0:a w:db3:b r:db0:a w:db0:b"


def test_a_ttl_from_outside_the_sample_is_told(caplog):
    renames = [one for n in range(40) for one in (f"SETEX new{n} 5 v", f"RENAME new{n} key{n}")]
    load_trace(monitor_log(*renames), ttl="auto", sample=0.5)
    assert "from outside the sample has no TTL" in caplog.text


@pytest.mark.parametrize(
    ("op", "expires"),
    [*((op, 1) for op in ("incr", "decr", "append", "prepend")), ("set", 0), ("replace", 0)],
)
def test_a_change_in_place_keeps_the_ttl(op, expires):
    rows = [(0, "a", 1, 9, 1, "set", 60), (9, "a", 1, 9, 1, op, 0), (60, "a", 1, 9, 1, "get", 0)]
    named = pd.DataFrame(rows, columns=["time", "key", "a", "b", "c", "op", "ttl"])
    for log in (io.StringIO(as_csv(rows)), io.StringIO(named.to_csv(index=False)), named):
        assert load_trace(log, ttl="auto").expired == expires


def test_memcached_ttls():
    log = """
        ts=1736064000.0 gid=1 type=item_store key=a status=stored cmd=set ttl=5
        ts=1736064000.0 gid=2 type=item_store key=a status=not_stored cmd=add ttl=0
        ts=1736064000.0 gid=3 type=item_store key=b status=stored cmd=set ttl=4294967235
        ts=1736064000.0 gid=4 type=item_store key=c status=stored cmd=set ttl=0
        ts=1736064009.0 gid=5 type=item_get key=a status=not_found
        """
    assert [key for op, _, key in accesses(lines_of(log), ttl="auto") if op == "d"] == ["b", "a"]


def test_rotated_files_are_read_oldest_first(tmp_path, caplog):
    def day(number, keys):
        return "time,key\n" + "".join(f"2025-01-0{number},{key}\n" for key in keys)

    parts = {"x": day(3, "ca"), "y": "", "z": gzip.compress(day(1, "ab").encode())}
    paths = [saved(tmp_path, content, name) for name, content in parts.items()]
    assert keys_of(paths, join=True) == list("abca")
    assert "read the oldest file first" in caplog.text
    assert "holds no accesses" in caplog.text
    [row] = run_json("simulate", *paths, "--join", "--policy", "lru", "--capacity", 3)
    assert (row["trace"], row["requests"], row["hits"]) == (f"{paths[2]} and 2 more", 4, 1)
    assert run_json("classify", *paths, "--join")[0]["requests"] == 4
    assert "--join reads several" in run("classify", *paths)[2]


@pytest.mark.parametrize(
    ("names", "order"),
    [("log log.1 log.10.gz log.2", "2310"), ("log.1 log.2", "01"), ("b a", "01")],
)
def test_files_without_times_go_by_their_rotation_or_as_given(tmp_path, names, order):
    paths = [saved(tmp_path, f"{at}\n", name) for at, name in enumerate(names.split())]
    assert keys_of(paths, join=True) == list(order)


def test_files_that_cannot_be_joined(tmp_path):
    first = saved(tmp_path, "op,key\nr,1\n", "a")
    with pytest.raises(TraceError, match="b: cannot be joined"):
        load_trace([first, saved(tmp_path, "table,op,key\nt,r,1\n", "b")], join=True)
    with pytest.raises(TraceError, match="b, line 3: unknown operation"):
        load_trace([first, saved(tmp_path, "op,key\nr,1\nfly,1\n", "b")], join=True)
    with pytest.raises(InputError, match="a list of paths"):
        load_trace([1, 2], join=True)
