"""The logs that servers and tracers write, with their banners, summaries and rarer lines."""

import csv
import gzip
import io
import os
import shlex
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sealmem import InputError, TraceError, load_trace, simulate
from sealmem.analysis.logs.formats import memcached_watch
from tests.analysis.support import accesses, keys_of, lines_of, run_json, saved, sizes_of

WHEN = "[05/Jan/2025:08:00:0%d +0100]"
PROXIED = "[05/Jan/2025:08:00:0%d.250] web~ shop/one"
BUCKET = f"5a5a %s {WHEN} 10.0.0.1 - 7F3A"
BALANCED = "2025-01-05T08:00:0%d.500000Z app/shop/5a 10.0.0.1:5 10.1.0.1:80 0.001 0.02 0.000"
ROUTED = '{"RequestCount":%d,"RequestHost":"%s","StartUTC":"2025-01-05T08:00:0%d.123456789Z",'
LOGS = {
    "access-log": rf"""
        10.0.0.1 - - {WHEN % 0} "GET /a?x=1 HTTP/1.1" 200 100 "-" "Mozilla/5.0 (X11; a, b)"
        ::1 - ana maria {WHEN % 1} "POST /b HTTP/2.0" 201 7
        10.0.0.1 - "" {WHEN % 2} "GET /q\"uote d HTTP/1.0" 404 30 "-" "cur
        10.0.0.1 - - {WHEN % 2} "OPTIONS * HTTP/1.0" 200 -
        10.0.0.1 - - {WHEN % 2} "\x16\x03\x01" 400 157 "-" "-"
        10.0.0.1 - - {WHEN % 2} "-" 408 -
        10.0.0.1 - - {WHEN % 3} "GET /a?x=1" 304 0
        10.0.0.1 - - {WHEN % 4} "DELETE /b HTTP/1.1" 204 -
        10.0.0.1 - - {WHEN % 5} "GET /cut
        """,
    "w3c": """
        #Version: 1.0
        #Fields: date time cs-method cs-uri-stem cs-uri-query sc-status sc-bytes
        2025-01-05 08:00:00 GET /a x=1 200 100
        2025-01-05 08:00:01 PROPFIND /a - 405 9
        #Fields: date time sc-bytes cs(User-Agent) cs-method cs-uri-stem
        2025-01-05\t08:00:02\t7\tan agent\tPUT\t/b
        2025-01-05 08:00:04 - "an agent" GET /b
        2025-01-05 08:00:05 12
        """,
    "haproxy": f"""
        Jan  5 08:00:00 edge haproxy[7]: Proxy web started.
        edge haproxy[7]: ::1:5 {PROXIED % 0} 0/0/1/2/3 200 90 - - ---- 1/1/0/0/0 0/0 "GET /a?x=1"
        [pod] [b c] unix:1 {PROXIED % 1} 0/0/1/2/+3 201 +7 - - ---- {{a b|}} {{}} "PUT /b HTTP/1.1"
        ::1:5 {PROXIED % 2} -1/-1/-1/-1/0 400 0 - - PR-- 1/1/0/0/0 0/0 "<BADREQ>"
        ::1:5 {PROXIED % 2} 0/0/9 212 -- 1/1/0/0/0 0/0
        ::1:5 {PROXIED % 4} 0/0/1/-1/3 -1 0 - - CD-- "GET https://a.test/a?x=1 HTTP/2.0" 0/0 a.test
        ::1:5 {PROXIED % 5} 0/0/1/2/3 200 90 - - ---- 1/1/0/0/0 0/0 "GET /cut
        """,
    "squid": """
        1736064000.500     12 10.0.0.1 TCP_MISS/200 90 GET http://a.test/a - HIER_DIRECT/::1 a/b
        1736064001.000 123456 10.0.0.1 TCP_TUNNEL/200 90 CONNECT a.test:443 - HIER_DIRECT/::1 -
        1736064001.000      0 10.0.0.1 NONE_NONE/400 90 GET error:invalid-request - HIER_NONE/- -
        1736064001.000      0 10.0.0.2 UDP_MISS/000 60 ICP_QUERY http://a.test/a - HIER_NONE/- -
        squid[7]: 1736064004.500 9 ::1 TCP_MISS/201 7 PUT http://b.test/a ana DIRECT/::1 - [a: b]
        1736064005.000      0 10.0.0.1 TCP_HIT/200 90 GET http://a.test/cu
        """,
    "traefik": rf"""
        {{"level":"info","message":"\"RequestPath\":\"/in-a-text\""}}
        {ROUTED % (1, "a.test", 0)}"RequestMethod":"GET","RequestPath":"/a?x=1\u0026y=\"2\""}}
        {ROUTED % (3, "a.test", 1)}"RequestMethod":"OPTIONS","RequestPath":"/a"}}
        {ROUTED % (2, "b.test", 2)} "RequestPath" : "/a", "RequestMethod": "POST" }}
        {ROUTED % (4, "a.test", 4)}"request_Name":"RequestPath","RequestPath":"/a"}}
        {ROUTED % (5, "a.test", 5)}"RequestMethod":"GET","RequestPath":"/cut","Rou
        """,
    "s3": f"""
        {BUCKET % ("one", 0)} REST.GET.OBJECT a%2520b "GET /a?s="1" HTTP/1.1" 206 - 9 90 5 4 "-"
        {BUCKET % ("one", 1)} REST.GET.BUCKET - "GET /?list-type=2 HTTP/1.1" 200 - 900 - 5 4 "-"
        {BUCKET % ("one", 1)} REST.PUT.OBJECT_TAGGING c "PUT /c?tagging HTTP/1.1" 200 - - - 5 4
        {BUCKET % ("two", 2)} REST.PUT.PART c "PUT /c?partNumber=1 HTTP/1.1" 200 - - 30 5 4
        {BUCKET % ("two", 2)} REST.POST.UPLOAD c "POST /c?uploadId=1 HTTP/1.1" 200 - 9 70 5 4
        {BUCKET % ("two", 3)} REST.COPY.OBJECT_GET c - 200 - - 70 - - - - -
        {BUCKET % ("two", 4)} S3.EXPIRE.OBJECT c "-" - - - 70 - - "-" "-"
        {BUCKET % ("two", 5)} REST.GET.OBJECT cu
        """,
    "alb": f"""
        h2 {BALANCED % 0} 200 200 34 90 "GET https://A.test:443/a?x=1 HTTP/2.0" "an agent" - -
        http {BALANCED % 1} 400 - 0 272 "- http://a.test:80- -" "-" - -
        http {BALANCED % 2} 460 - 34 0 "PUT http://[::1]:80/a?x=1 HTTP/1.1" "-"
        {BALANCED % 3} - - 82 305 "- - - " "-" - -
        {BALANCED % 4} 200 200 0 90 "GET http://a.test:80/a?x=1 HTTP/1.1" "curl" - -
        http {BALANCED % 5} 200 200 34 90 "GET http://a.test:80/cu
        """,
    "redis-monitor": r"""
        OK
        1736064000.000000 [0 10.0.0.1:5000] "get" "a"
        1736064001.000000 [0 [::1]:5000] "MSET" "a" "1\" \"2" "b\\" "2"
        1736064001.100000 [0 unix:/run/r.sock] "PING"
        1736064001.200000 [3 10.0.0.1:5000] "Mget" "a" "caf\xc3\xa9 \"x\""
        1736064002.000000 [0 10.0.0.1:5000] "EVAL" "return 1" "1" "a"
        1736064002.100000 [0 lua] "hset" "h" "field" "value"
        1736064003.000000 [0 10.0.0.1:5000] "ZUNIONSTORE" "z" "1" "h" "WEIGHTS" "2"
        1736064004.000000 [0 10.0.0.1:5000] "DEL" "a" "z"
        1736064005.000000 [0 10.0.0.1:5000] "GET" "cu
        Error: Server closed the connection
        """,
    "memcached-watch": """
        OK
        ts=1736064000.0 gid=1 type=item_get key=a%3A1 status=not_found clsid=0 cfd=9 size=0
        ts=1736064001.0 gid=2 type=item_store key=a%3A1 status=stored cmd=set ttl=0 cfd=9 size=3
        ts=1736064002.0 gid=3 type=eviction key=old fetch=no ttl=-1 la=4 clsid=1
        [skipped: 40]
        ts=1736064004.0 gid=44 type=deleted key=a%3A1 cmd=delete clsid=1 cfd=9 size=3
        ts=1736064005.0 gid=45 type=item_get key=a
        """,
    "fio": """
        fio version 3 iolog
        1 /d/a b add
        2 /d/a b open
        1000000 /d/a b read 4096 8192
        2000000 /d/c write 4096 512
        2000001 /d/c sync 4096 0
        2000002 /d/c trim 0 4096
        fio version 3 iolog
        5000000 /d/a b read 4096 8192
        """,
    "strace": r"""
        08:00:00.000000 execve("/bin/db", ["db"], 0x7ffc /* 9 vars */) = 0
        08:00:00.000000 pread64(3, "a\", 1, 2) = 3"..., 8192, 4096) = 8192 <0.000007>
        strace: Process 71 attached
        [pid    71] 08:00:01.000000 pread64(4</d/a, b>,  <unfinished ...>
        [pid    70] 08:00:01.000000 pwrite64(3, "x", 1, 9 <unfinished ...>
        [pid    71] 08:00:02.000000 <... pread64 resumed>"y", 1, 0) = 1
        [pid    71] 08:00:02.000000 pread64(9, 0x7f00, 1, 0) = -1 EBADF (Bad file descriptor)
        [pid    71] 08:00:03.000000 +++ exited with 0 +++
        08:00:04.000000 <... pwrite64 resumed>) = 1
        % time     seconds  usecs/call     calls    errors syscall
        """,
    "blkparse": """
          8,0    1        1     0.000000000   700  A   R 2056 + 8 <- (8,1) 8
          8,0    1        2     0.000000000   700  Q  RA 2056 + 8 [db worker]
          8,0    1        3     0.000000900     0  C  RA 2056 + 8 [0]
          8,0    1        4     1.000000000   700  Q FWS [jbd2/sda1-8]
          8,0    1        5     2.000000000   700  Q   D 64 + 16 [fstrim]
        259,1    0        1     4.000000000   700  Q FWFS 2056 + 16 [db]
        CPU0 (sda):
         Reads Queued:           1,        4KiB\t Writes Queued:           1,        8KiB
        Throughput (R/W): 0KiB/s / 0KiB/s
        """,
}
# Each access as its operation, table and key, and how many lines are left out.
EXPECTED = {
    "access-log": (r"r||/a?x=1; w||/b; r||/q\"uote d; r||/a?x=1; d||/b", 4),
    "w3c": ("r||/a?x=1; w||/b; r||/b", 5),
    "haproxy": ("r||/a?x=1; w||/b; r||/a?x=1", 4),
    "squid": ("r||http://a.test/a; w||http://b.test/a", 4),
    "traefik": ('r|a.test|/a?x=1&y="2"; w|b.test|/a; r|a.test|/a', 3),
    "s3": ("r|one|a%2520b; w|two|c; r|two|c; d|two|c", 4),
    "alb": ("r|a.test|/a?x=1; w|[::1]|/a?x=1; r|a.test|/a?x=1", 3),
    "redis-monitor": (
        'r|db0|a; w|db0|a; w|db0|b\\; r|db3|a; r|db3|café "x"; w|db0|h; r|db0|h; w|db0|z; '
        "d|db0|a; d|db0|z",
        5,
    ),
    "memcached-watch": ("r||a:1; w||a:1; d||a:1", 4),
    "fio": ("r|/d/a b|4096; w|/d/c|4096; r|/d/a b|4096", 6),
    "strace": ("r|fd 3|4096; r|/d/a, b|0; w|fd 3|9", 5),
    "blkparse": ("r|8:0|2056; w|259:1|2056", 7),
}
SAVED_AS = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "marked and packed": lambda text: gzip.compress(text.rstrip().encode("utf-8-sig")),
}


def log(name):
    return lines_of(LOGS[name])


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
@pytest.mark.parametrize("name", LOGS)
def test_format(tmp_path, caplog, name, save):
    path = saved(tmp_path, save(log(name).read()))
    found, left_out = EXPECTED[name]
    expected = [tuple(access.split("|")) for access in found.split("; ")]
    assert accesses(path) == accesses(path, format=name) == expected
    trace = load_trace(path, time="auto")
    assert (trace.layout, sum(trace.left_out.values())) == (name, left_out)
    assert f"left out {left_out} lines" in caplog.text
    assert trace.last_time - trace.first_time == 4


def outside_samples():
    """Logs and their expected figures, from a folder beside the public traces if there is one."""
    traces = os.environ.get("SEALMEM_TRACES")
    listings = sorted((Path(traces).parent / "logs").rglob("expected.csv")) if traces else []
    return [
        pytest.param(listing.with_name(row["file"]), row, id=row["file"])
        for listing in listings
        for row in csv.DictReader(listing.read_text().splitlines())
    ]


@pytest.mark.parametrize(("path", "row"), outside_samples())
def test_an_outside_sample_gives_its_expected_figures(path, row):
    flags = shlex.split(row["flags"])
    options = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
    trace = load_trace(path, **options)
    found = {name: getattr(trace, name) for name in ("requests", "distinct_keys", "writes")}
    found["hits"] = simulate(trace, policies="lru", capacities="100%")[0].hits
    if row.get("byte_hit_ratio"):
        [sized] = simulate(path, policies="lru", capacities="1GiB", **options)
        found["byte_hit_ratio"] = round(sized.byte_hit_ratio, 3)
    expected = {name: float(row[name]) for name in list(row)[2:] if row[name]}
    assert {name: found[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("name", "pages"), [("fio", "1 2 1 1 2"), ("strace", "1 2 0 0"), ("blkparse", "257 257 258")]
)
def test_block_formats_split_into_pages(name, pages):
    assert keys_of(log(name), page_size=4096) == pages.split()


def test_fio_version_2():
    text = "fio version 2 iolog\n/f add\n/f open\n/f write 0 512\n/f wait 100 0\n/f read 0 512\n"
    assert accesses(io.StringIO(text)) == [("w", "/f", "0"), ("r", "/f", "0")]


@pytest.mark.parametrize(
    "prefix",
    [
        "",
        "812  ",
        "[pid 812] ",
        "812 08:00:00 ",
        "1736064000.25 ",
        "812<db>   0.000070 [00007f09] ",
    ],
)
def test_strace_prefixes(prefix):
    assert accesses(io.StringIO(f'{prefix}pwrite64(5, "x", 1, 7)  = 1\n')) == [("w", "fd 5", "7")]


def test_a_reopened_descriptor_is_told(caplog):
    load_trace(io.StringIO('pread64(3, "", 1, 0) = 1\nclose(3) = 0\n' * 2))
    assert "strace -y names the files" in caplog.text


def test_virtual_hosts_are_tables():
    text = "".join(f'{host}:443 10.0.0.1 - - {WHEN % 0} "GET / HTTP/1.1" 200 5\n' for host in "ab")
    assert accesses(io.StringIO(text)) == [("r", "a", "/"), ("r", "b", "/")]
    assert load_trace(io.StringIO(text), table="none").distinct_keys == 1


def test_a_response_without_a_body_keeps_the_size_of_its_object():
    [result] = simulate(log("access-log"), policies="lru", capacities="1KiB")
    assert result.byte_hit_ratio == 100 / 237


@pytest.mark.parametrize(
    "line",
    [
        '::1 - - %s "{method} /a HTTP/1.1" {status} {size}' % (WHEN % 0),
        "#Fields: cs-method cs-uri-stem sc-status sc-bytes\n{method} /a {status} {size}",
        '::1:5 %s 0/0/0/0/0 {status} {size} - - ---- "{method} /a HTTP/1.1"' % (PROXIED % 0),
        "1.5 0 ::1 TCP_MISS/{status} {size} {method} http://a.test/ - HIER_NONE/- -",
        'h2 %s {status} - 0 {size} "{method} http://a.test:80/ HTTP/2.0"' % (BALANCED % 0),
        '{{"DownstreamContentSize":{size},"DownstreamStatus":{status},'
        '"RequestMethod":"{method}","RequestPath":"/a"}}',
    ],
)
def test_only_a_whole_response_gives_the_size_of_its_object(line):
    answers = ["GET 206 1", "GET 200 900", "GET 304 2", "HEAD 200 3", "DELETE 200 4", "GET 499 0"]
    rows = (dict(zip(("method", "status", "size"), one.split(), strict=True)) for one in answers)
    assert sizes_of(io.StringIO("\n".join(map(line.format_map, rows)))) == [900] * 6


def test_s3_gives_the_size_of_the_object_for_a_range_too():
    assert sizes_of(log("s3")) == [90, 70, 70, 70]
    assert keys_of(log("s3"), op_names={"REST.PUT.PART": "write"}).count("c") == 4


def test_a_line_that_does_not_fit_is_shown(caplog):
    load_trace(log("squid"))
    assert "lines of another form (2, the first at line 3: '1736064001.000   " in caplog.text


@pytest.mark.parametrize("rest", ["", ' "http://a.test/" 200 5', "\t200\t5", "|200"])
def test_a_web_log_with_other_fields_after_the_request(rest):
    line = f'::1 - - {WHEN % 0} "GET /a HTTP/1.1"{rest}\n'
    assert keys_of(io.StringIO("starting\n" * 8 + line)) == ["/a"]


def test_two_formats_that_fit_are_both_named():
    squid, alb = (log(name).readline() for name in ("squid", "alb"))
    with pytest.raises(TraceError, match="choose with --format squid or --format alb"):
        load_trace(io.StringIO((squid + alb) * 5))
    assert load_trace(io.StringIO((squid + alb) * 5), format="alb").requests == 5
    stray = load_trace(io.StringIO(squid + alb * 9))
    assert (stray.layout, stray.requests, sum(stray.left_out.values())) == ("alb", 9, 1)


def test_many_escaped_keys_of_traefik():
    lines = (ROUTED % (n, "a", 0) + f'"RequestPath":"/\\u0026{n}"}}\n' for n in range(200))
    assert keys_of(io.StringIO("".join(lines))) == [f"/&{n}" for n in range(200)]


def watched(gid, event, key="a", connection=9, second=0):
    kind, status = ("item_get", "found") if event == "get" else ("item_store", "stored")
    fields = f"type={kind} key={key} status={status} cfd={connection}"
    return f"ts={1736064000 + second}.{gid} gid={gid} {fields}\n"


def test_memcached_lines_are_read_in_the_order_of_their_gid():
    one = watched(1, "get") + watched(3, "set")
    other = watched(2, "get", "b", connection=8) + watched(4, "get", "c", connection=8)
    assert keys_of(io.StringIO(other + one)) == list("abac")
    assert keys_of(io.StringIO(other + one), op_names={"lookup": "ignore"}) == list("bac")
    for restart in (watched(1, "get", "z", second=9), "OK\n" + watched(1, "get", "z")):
        assert keys_of(io.StringIO(other + one + restart)) == list("abacz")


def test_a_memcached_line_too_late_to_be_put_in_order_is_told(monkeypatch, caplog):
    monkeypatch.setattr(memcached_watch, "_MOST_WAITING", 2)
    assert keys_of(io.StringIO("".join(watched(n, "get", n) for n in (3, 2, 1, 4)))) == list("1234")
    assert not caplog.text
    assert keys_of(io.StringIO("".join(watched(n, "get", n) for n in (2, 3, 4, 1)))) == list("2134")
    assert "read out of order" in caplog.text


@pytest.mark.parametrize("process", ["", "812   ", "[pid   812] "])
@pytest.mark.parametrize("fraction", ["", ".000", ".000000", ".000000000"])
def test_every_line_of_strace_takes_its_relative_time(process, fraction):
    read = 'pread64(3, "", 1, 0) = 1'
    events = [(0, read), (40, "--- SIGALRM {} ---"), (300, "+++ exited with 0 +++"), (2, read)]
    text = "".join(f"{process}{pause:6}{fraction} {event}\n" for pause, event in events)
    trace = load_trace(io.StringIO(text), time="auto")
    assert (trace.requests, trace.last_time - trace.first_time) == (2, 342)


@pytest.mark.parametrize(
    ("events", "sectors"),
    [
        ("C8 D16 Q24 G24 I24 D24 C24", "24"),
        ("G8 M16 I8 D8 C8", "8 16"),
        ("I8 D8 R8 I8 D8 C8 I8", "8 8"),
        ("C16 D8 R8 D8 C8 D8", "8 8"),
        ("C8 C16 C8", "8 16 8"),
    ],
)
def test_blkparse_counts_each_io_at_the_earliest_stage_that_was_traced(events, sectors):
    text = "".join(f"8,0 1 1 0.5 7 {one[0]} R {one[1:]} + 8 [db]\n" for one in events.split())
    assert keys_of(io.StringIO(text)) == sectors.split()


def test_memcached_looks_up_each_key_that_it_stores(caplog):
    text = """
        ts=1736064000.100 gid=1 type=item_get key=a status=not_found
        ts=1736064000.300 gid=2 type=item_get key=a status=not_found
        ts=1736064000.309 gid=3 type=item_store key=a status=stored cmd=set
        """
    assert [op for op, _, _ in accesses(lines_of(text))] == ["r", "r", "w"]
    assert "--op-names lookup=ignore" in caplog.text
    as_sent = accesses(lines_of(text), op_names={"lookup": "ignore"})
    assert [op for op, _, _ in as_sent] == ["r", "w"]


def test_an_unknown_redis_command_is_told_and_can_be_named(caplog):
    text = '1.0 [0 lua] "GET" "a"\n1.0 [0 lua] "BF.ADD" "b" "c"\n'
    assert keys_of(io.StringIO(text)) == ["a"]
    assert "'BF.ADD' is no command" in caplog.text
    assert keys_of(io.StringIO(text), op_names={"bf.add": "write", "get": "ignore"}) == ["b"]


def test_pattern(tmp_path, caplog):
    text = "boot\n10:00:00 INFO get users/7 (12 B)\n10:00:09 INFO set users/7 (30 B)\n  at x.py\n"
    pattern = r"(?P<time>\S+) INFO (?P<op>\w+) (?P<table>\w+)/(?P<key>\S+) \((?P<size>\d+)"
    path = saved(tmp_path, text)
    assert accesses(path, pattern=pattern) == [("r", "users", "7"), ("w", "users", "7")]
    assert "lines that do not match (2, the first at line 1: 'boot')" in caplog.text
    flags = ["--pattern", pattern, "--policy", "lru", "--capacity", "29B,30B", "--warmup", "5s"]
    rows = run_json("simulate", path, *flags)
    assert [(row["requests"], row["hits"], row["left_out"]) for row in rows] == [
        (1, 0, 2),
        (1, 1, 2),
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pattern": "("}, "no regular expression"),
        ({"pattern": r"\w+"}, "a group named key"),
        ({"pattern": "(?P<key>.)(?P<sizes>.)"}, "did you mean 'size'"),
        ({"pattern": "(?P<key>.)", "format": "csv"}, "only one of them"),
        ({"pattern": "(?P<key>.)", "key": 2}, "--key does not apply"),
        ({"pattern": "(?P<key>z)"}, "holds no accesses"),
        ({"format": "w3c"}, "no #Fields: line"),
        ({"format": "strace"}, r"holds no accesses \(read as strace\)"),
    ],
)
def test_wrong_patterns_and_formats(options, cause):
    with pytest.raises((InputError, TraceError), match=cause):
        load_trace(io.StringIO("a b\n"), **options)


@pytest.mark.parametrize("name", LOGS)
@given(st.lists(st.tuples(st.integers(0, 700), st.integers(0, 30), st.sampled_from(b'"\\[] \n9'))))
def test_damage_gives_accesses_or_a_trace_error(name, cuts):
    content = log(name).read().encode()
    for start, length, byte in cuts[:8]:
        content = content[:start] + bytes([byte]) + content[start + length :]
    for options in ({}, {"ttl": "1s"}, {"size": "auto"}):
        try:
            outcome = load_trace(io.BytesIO(content), format=name, **options).requests > 0
        except TraceError as error:
            outcome = str(error).startswith("<BytesIO>")
        assert outcome
