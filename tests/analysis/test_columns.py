"""Logs whose columns could be misread give the right figures, or say what is in doubt."""

import inspect
import io
import json
import subprocess
import sys
from dataclasses import fields

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import sealmem
from sealmem import TraceError, load_trace, simulate
from sealmem.analysis import LogOptions, read_accesses
from sealmem.analysis.logs.read_options import ReadOptions
from tests.analysis.support import accesses, as_csv, keys_of, sizes_of, skewed

KEYS = [str(key) for _, key in skewed(60, 9)]


def table(header, rows):
    return io.StringIO(as_csv([header.split(","), *rows]))


def json_lines(*records):
    return io.StringIO("\n".join(map(json.dumps, records)))


@pytest.mark.parametrize("name", ["product_id", "productId", "customer", "url"])
@pytest.mark.parametrize("number", [lambda at: at, lambda at: f"{at * 7919 % 61:x}-req"])
def test_an_id_that_never_repeats_is_not_the_key(name, number, caplog):
    rows = [(number(at), 1736064000 + at, "read", key, at % 3) for at, key in enumerate(KEYS)]
    header = f"id,created_at,action,{name},latency_ms"
    assert keys_of(table(header, rows)) == KEYS
    assert "since 'id' does not repeat" in caplog.text
    assert load_trace(pd.read_csv(table(header, rows))).distinct_keys == len(set(KEYS))


def test_two_other_columns_could_be_the_key():
    rows = [(at, key, at % 4) for at, key in enumerate(KEYS)]
    with pytest.raises(TraceError, match="'item_no' and 'user_id' could each be the key"):
        load_trace(table("id,item_no,user_id", rows))


@pytest.mark.parametrize("line", ["get,{}\n", "{},get\r\n"])
def test_fields_padded_with_nuls_are_not_taken_for_a_binary_trace(line):
    keys = [name.ljust(8, "\0") for name in ("ana", "bia", "ana", "caio")] * 9
    log = line.format("key").replace("get", "op") + "".join(map(line.format, keys))
    assert keys_of(io.BytesIO(log.encode())) == keys


@pytest.mark.parametrize(
    ("call", "given", "meant"),
    [(simulate, "policy", "policies"), (sealmem.classify, "policies", "policy")],
)
def test_a_mistyped_keyword_names_the_calls_own(call, given, meant):
    with pytest.raises(TypeError, match=f"did you mean '{meant}'"):
        call([1, 2, 1], **{given: "lru"})


def test_an_id_that_repeats_late_is_the_key():
    rows = [(at % 3000, at % 4) for at in range(6000)]
    assert load_trace(table("id,user_id", rows)).distinct_keys == 3000


def test_keys_that_are_all_distinct_or_oddly_spelled_are_told(caplog):
    load_trace(table("key", [[key] for key in KEYS]))
    assert not caplog.text
    load_trace(table("key", [*([at] for at in range(99)), ["n/a"]]))
    assert "nearly every key is distinct" in caplog.text
    assert "whole numbers but for 1, such as 'n/a'" in caplog.text


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        (["1.23457E+11", "1.23458E+11", "9E+11"], "'1.23457E+11' are in exponent notation"),
        (["12", "13", "#DIV/0!"], "whole numbers but for 1, such as '#DIV/0!'"),
        (["12", "12.0", "13.0"], "'12' and '12.0' look alike"),
        (["caf\u00e9", "cafe\u0301"], r"'cafe\u0301' and 'caf\xe9' look alike"),
        (["a b", "a\u00a0b"], r"'a b' and 'a\xa0b' look alike"),
        (["ab", "a\u200bb"], r"'ab' and 'a\u200bb' look alike"),
        (["ab", "ab\0"], r"'ab' and 'ab\x00' look alike"),
        (["ab", "\x1b[32mab\x1b[0m"], r"'\x1b[32mab\x1b[0m' and 'ab' look alike"),
        (["ab", "AB", "caf\u00e9", "1e5", "1.5", "2.0"], ""),
    ],
)
def test_respelled_keys_stay_distinct_and_are_told(caplog, keys, told):
    rows = [("get", key) for key in keys * 20]
    assert load_trace(table("op,key", rows)).distinct_keys == len(keys)
    assert told in caplog.text
    assert len(caplog.records) == bool(told)


@pytest.mark.parametrize("capacity", [5, "8KiB"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,op,size", "5,read,100"),
        ("seen,op,size", "2025-01-05T08:00:00Z,read,100"),
        ("at,op,size", "1736064000,read,100"),
        ("kind,size", "read,100"),
        ("time,op,size,status", "5,read,100,ok"),
        ("time,op,size,other", "5,read,100,17"),
    ],
)
def test_a_time_or_a_measure_is_never_the_key(header, row, capacity):
    with pytest.raises(TraceError, match="cannot tell which column is the key"):
        simulate(table(header, [row.split(",")] * 9), capacities=capacity)


@pytest.mark.parametrize("name", ["account", "candidate", "format", "fileName"])
def test_the_last_column_left_is_the_key(name, caplog):
    assert keys_of(table(f"op,{name},size", [("r", 7, 100)] * 3)) == ["7"] * 3
    assert "as the only column left" in caplog.text


@pytest.mark.parametrize("name", ["device_id", "Disk", "volume", "DiskNumber"])
def test_a_device_is_the_table(name):
    rows = [(0, 512), (1, 512)]
    assert accesses(table(f"{name},offset", rows)) == [("r", "0", "512"), ("r", "1", "512")]
    assert load_trace(table(f"{name},url", rows)).distinct_keys == 1
    on_hosts = table(f"Hostname,{name},lba", [("a", 0, 8), ("b", 0, 8)])
    assert load_trace(on_hosts).tables == ["a:0", "b:0"]


@pytest.mark.parametrize("kind", [lambda log: log, pd.read_csv])
def test_a_row_stands_for_its_count(kind, caplog):
    rows = [("a", 3), ("b", 0), ("c", 1)]
    assert keys_of(kind(table("key,op_count", rows))) == list("aaac")
    assert "rows with a count of 0 (1)" in caplog.text
    assert keys_of(kind(table("key,n", rows)), count="n") == list("aaac")
    assert keys_of(kind(table("key,op_count", rows)), count="none") == list("abc")
    pages = kind(table("offset,size,op_count", [(0, 8192, 2)]))
    assert keys_of(pages, page_size=4096) == list("0101")
    for count in ("many", -1, 2**30):
        with pytest.raises(TraceError, match="the count"):
            load_trace(kind(table("key,op_count", [("a", count)])))


@pytest.mark.parametrize("kind", [lambda log: log, pd.read_csv])
def test_a_running_number_is_no_count(kind, caplog):
    rows = [("/a", number) for number in (41, 43, 42, *range(44, 51))]
    assert load_trace(kind(table("url,request_count", rows))).requests == 10
    assert "took 'request_count' for a running number" in caplog.text
    assert load_trace(kind(table("url,request_count", rows)), count="request_count").requests == 455
    assert keys_of(kind(table("RequestPath,RequestCount,RouterName", [("/a", 7, "b")]))) == ["/a"]


@pytest.mark.parametrize("kind", [lambda log: log, pd.read_csv])
def test_a_miss_and_a_range_give_no_size(kind):
    rows = [("get", "a", 0, 404), ("put", "a", 90, 200), ("get", "a", 9, 206), ("put", "b", 0, 200)]
    assert sizes_of(kind(table("op,key,size,status", rows))) == [90, 90, 90, 0]
    assert sizes_of(kind(table("op,key,object_size,status", rows))) == [90, 90, 9, 0]


def test_a_miss_in_twitters_traces_gives_no_size():
    rows = [(0, "a", 1, size, 7, op, 0) for op, size in [("get", 0), ("set", 99), ("delete", 0)]]
    assert sizes_of(io.StringIO(as_csv(rows * 2))) == [100] * 6


def test_an_operation_that_is_null():
    with pytest.raises(TraceError, match="line 2: the operation is null or missing"):
        load_trace(json_lines({"op": "get", "key": 1}, {"op": None, "key": 1}))


def test_compound_operations():
    rows = [("getChunk.Temp", 1, 5), ("REST.PUT.OBJECT", 1, 5), ("DeleteObject", 1, 5)]
    found = accesses(table("op_name,block_id,io_size", rows), size="auto")
    assert [op for op, _, _ in found] == list("rwd")
    with pytest.raises(TraceError, match="unknown operation 'get_or_set'"):
        load_trace(table("op,key", [("get_or_set", 1)]))


@pytest.mark.parametrize("log", ["key,weight\na,1\n", "1\n2\n", "7 3 0 0\n", "key,size\na,-\n"])
def test_sizes_that_are_asked_for_must_be_there(log):
    with pytest.raises(TraceError, match=r"found no sizes|no row has a size"):
        load_trace(io.StringIO(log), size="auto")


def test_an_unknown_size_is_that_of_its_key(caplog):
    rows = [("a", "-"), ("a", 10), ("a", 30), ("b", 20), ("c", ""), *[("a", "-")] * 40_000]
    trace = load_trace(table("key,size", rows), size="auto")
    sizes = [size for _, chunk in trace.chunks(sized=True) for size in chunk.sizes]
    assert sizes == [10, 10, 30, 20, 15, *[30] * 40_000]
    assert "40,002 requests from other rows, and the median, 15 bytes, for 1 key" in caplog.text


def test_a_list_is_an_access_for_each_item(tmp_path):
    records = [{"at": 1, "blocks": [4, 5]}, {"at": 2, "blocks": []}, {"at": 3, "blocks": [4]}]
    parquet.write_table(pa.Table.from_pylist(records), path := tmp_path / "log")
    for log in (json_lines(*records), records, path, pd.read_parquet(path)):
        assert keys_of(log, key="blocks") == ["4", "5", "4"]
    assert load_trace([[4, 5], [4, 5]]).distinct_keys == 1


def test_nested_fields(tmp_path):
    records = [{"n": 1, "request": {"method": "PUT", "uri": "/a", "peer": {"ip": "::1"}}}]
    parquet.write_table(pa.Table.from_pylist(records), path := tmp_path / "log")
    for make in (lambda: json_lines(*records), lambda: path):
        assert accesses(make()) == [("w", "", "/a")]
        assert keys_of(make(), key="request.peer.ip") == ["::1"]
    assert keys_of(json_lines({"url": "/a", "user": {"id": 1}})) == ["/a"]


@pytest.mark.parametrize("kind", [lambda log: log, pd.read_csv])
def test_other_methods_and_ignored_words_are_counted(kind):
    rows = [("GET", "/a"), ("OPTIONS", ""), ("connect", "/b"), ("ping", "/c")]
    trace = load_trace(kind(table("method,url", rows)), op_names={"ping": "ignore"})
    assert (trace.requests, trace.left_out) == (1, {"OPTIONS": 1, "CONNECT": 1, "PING": 1})


@pytest.mark.parametrize("delimiter", " ,\t")
@pytest.mark.parametrize("ops", ["GGGS", "SSSG", "SG"])
def test_commands_of_different_lengths(delimiter, ops):
    rows = [["GET", "a"] if op == "G" else ["SET", "b", "120"] for op in ops * 9]
    expected = [("r", "", "a") if op == "G" else ("w", "", "b") for op in ops * 9]
    assert accesses(io.StringIO("\n".join(map(delimiter.join, rows)))) == expected


def test_a_longer_command_after_the_first_rows(caplog):
    assert load_trace(io.StringIO("GET a\n" * 500 + "SET a some value\n")).writes == 1
    assert "did not read past field 2 in 1 row" in caplog.text


def test_lines_that_start_with_a_time():
    stamp = "2025-01-05 08:00:00,250"
    assert keys_of(io.StringIO(f"{stamp} user:1\n{stamp} user:2\n")) == ["user:1", "user:2"]
    with pytest.raises(TraceError, match="--pattern"):
        load_trace(io.StringIO("".join(f"{stamp} INFO{' word' * n}\n" for n in range(9))))


WITHOUT_PANDAS = """
import sys
sys.modules["pandas"] = None
import sealmem
print(sealmem.load_trace(sys.argv[1]).requests, sealmem.load_trace(sys.argv[1], ttl="1s").expired)
"""


def test_parquet_with_nanoseconds_and_no_pandas(tmp_path):
    times = [1736064000_000000001, 1736064002_000000001]
    columns = {
        "time": pa.array(times, pa.timestamp("ns", "Europe/Lisbon")),
        "took": pa.array([1, 2], pa.duration("ns")),
        "stages": pa.array([times, times], pa.list_(pa.timestamp("ns"))),
        "key": [1, 1],
    }
    parquet.write_table(pa.table(columns), path := tmp_path / "log")
    assert subprocess.check_output([sys.executable, "-c", WITHOUT_PANDAS, path]) == b"2 1\n"


def test_log_options_are_keywords_of_every_call():
    names = [one.name for one in fields(ReadOptions)]
    assert names == list(LogOptions.__annotations__)
    for call in (simulate, load_trace, sealmem.classify, sealmem.lru_curve, read_accesses):
        assert list(inspect.signature(call).parameters)[-len(names) :] == names
        assert all(name in call.__doc__ for name in names)
    with pytest.raises(TypeError, match=r"'pagesize' \(did you mean 'page_size'"):
        simulate([1], pagesize=4096)
