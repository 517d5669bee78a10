"""Every format and compression, detected and named."""

import bz2
import gzip
import io
import json
import lzma
import struct

import lz4.frame
import numpy as np
import pandas as pd
import pytest
import zstandard

from sealmem import InputError, TraceError, load_trace
from sealmem.analysis import DELETE, READ, WRITE, read_accesses
from tests.analysis.support import accesses, keys_of, saved

KEYS = [5, 900, 5, 70000, 900, 31, 5, 12]
READS = [("r", "", str(key)) for key in KEYS]
ROWS = [("r", "a", "5"), ("w", "b", "5"), ("d", "a", "x y"), ("r", "a", "5")]
RECORDS = [{"Op": op, "table": t, "key": int(k) if k.isdigit() else k} for op, t, k in ROWS]
PACKERS = {
    "gzip": gzip.compress,
    "xz": lzma.compress,
    "bzip2": bz2.compress,
    "zstd": zstandard.compress,
    "lz4": lz4.frame.compress,
}
LOGS = {
    "lines": ("5\n900\n*\n5\n70000\n\n900\n31\n5\n12", READS),
    "csv": ("op,table,key\nr,a,5\nw,b,5\nd,a,x y\nr,a,5\n", ROWS),
    "jsonl": ("".join(json.dumps(record) + "\n" for record in RECORDS), ROWS),
    "arc": ("7 3 0 0\n8 1 0 1\n", [("r", "", key) for key in "7898"]),
    "oracle-general": (b"".join(struct.pack("<IQIq", 1, key, 10, -1) for key in KEYS), READS),
    "int32be": (struct.pack(">8i", *KEYS), READS),
    "int64be": (struct.pack(">8q", *KEYS), READS),
    "msr": (
        "128166372003061629,hm,0,Read,4096,512,10\n128166372003061630,hm,1,Write,4096,512,9\n",
        [("r", "hm:0", "4096"), ("w", "hm:1", "4096")],
    ),
    "spc": ("0,16,512,R,0.5\n1,16,512,w,0.75\n", [("r", "0", "16"), ("w", "1", "16")]),
    "twitter": (
        "0,k-1,3,20,7,get,0\n1,k-2,3,9,7,add,60\n1,k-1,3,0,7,delete,0\n",
        [("r", "", "k-1"), ("w", "", "k-2"), ("d", "", "k-1")],
    ),
}


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("name", LOGS)
def test_format(tmp_path, name, named):
    content, expected = LOGS[name]
    path = saved(tmp_path, content, "misleading.parquet.gz")
    assert accesses(path, format=name if named else None) == expected
    assert load_trace(path).layout.split(",")[0] == name


def test_parquet(tmp_path):
    frame = pd.DataFrame(ROWS, columns=["operation", "table", "key"]).assign(other=1.5)
    frame.to_parquet(path := tmp_path / "log")
    expected = [(op, table, '"5"' if key == "5" else key) for op, table, key in ROWS]
    assert accesses(path) == accesses(io.BytesIO(gzip.compress(path.read_bytes()))) == expected
    with pytest.raises(TraceError, match="damaged or cut off"):
        accesses(io.BytesIO(path.read_bytes()[:-20]))


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_joined_archives(pack):
    part = b"op,key\n" + b"".join(b"r,%d\n" % key for key in range(60_000))
    assert keys_of(io.BytesIO(pack(part) + pack(part))) == [*map(str, range(60_000))] * 2


@pytest.mark.parametrize("kind", PACKERS)
def test_cut_off_archive(tmp_path, kind):
    whole = PACKERS[kind](b"".join(b"%d\n" % (key * key) for key in range(5000)))
    for content in (whole[: len(whole) // 2], whole[:-1], whole + whole[:40], whole + b"more text"):
        with pytest.raises(TraceError, match=rf"log\.z, line \d+: the {kind} archive is"):
            load_trace(saved(tmp_path, content, "log.z"), skip_bad_lines=True)


def test_cut_off_record(tmp_path):
    path = saved(tmp_path, LOGS["oracle-general"][0][:-3])
    with pytest.raises(TraceError, match=r"log\.csv, record 8: the file ends after 21"):
        load_trace(path)
    assert load_trace(path, skip_bad_lines=True).skipped == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (np.random.default_rng(0).bytes(4800), "--format"),
        (b"PK\x03\x04" + bytes(99), "spreadsheet"),
        (b'{"key": 1}\n[{"key": 2}]', "line 2: each line must be one JSON object"),
        (b'{"key": 1}\n{"other": 2}\n', "line 2: the key is missing"),
        (b'{"key": 1}\n{"key": {"a": 1}}\n', "line 2: the key .* is not hashable"),
    ],
    ids=range(5),
)
def test_not_a_log(tmp_path, content, cause):
    with pytest.raises(TraceError, match=cause):
        load_trace(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"format": "cvs"}, "accepted: csv, lines"),
        ({"format": "arc", "key": "2"}, "--key does not apply"),
        ({"delimiter": "::"}, "one ASCII character"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"page_size": "big"}, "the page size cannot be"),
        ({"block_size": 512}, "--page-size"),
        ({"op_names": {"1": "rite"}}, "accepted: read, write, delete"),
    ],
)
def test_wrong_options(options, cause):
    with pytest.raises(InputError, match=cause):
        load_trace(io.BytesIO(b"1\n2\n"), **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("offset,size\n4608,8192\n", {}),
        ("lbn,size\n9,8192\n", {}),
        ("key,size\n3,8192\n", {"block_size": 1536}),
        ("1,hm,0,Read,4608,8192,10\n", {}),
        ("0,9,8192,r,0.1\n", {}),
        ('{"offset": 4608, "bytes": 8192}\n', {}),
    ],
)
def test_an_unaligned_request_touches_three_pages(text, options):
    assert keys_of(io.StringIO(text), page_size=4096, **options) == ["1", "2", "3"]


def test_splitting():
    log = "offset,size\n4096,8192\n0,0\n"
    assert keys_of(io.StringIO(log), page_size="4KiB") == ["1", "2", "0"]
    assert keys_of(io.StringIO(log), page_size=3000) == ["1", "2", "3", "4", "0"]
    with pytest.raises(TraceError, match="--block-size"):
        keys_of(io.StringIO("key,size\n1,8192\n"), page_size=4096)
    for row in ("abc,1", f"{2**63},1", f"0,{2**39}", "-1,1"):
        with pytest.raises(TraceError, match="line 2: cannot split"):
            keys_of(io.StringIO(f"lbn,size\n{row}\n"), page_size=4096)


@pytest.mark.parametrize(
    "log",
    [
        KEYS,
        np.array(KEYS, np.uint32),
        np.array(KEYS, float),
        np.repeat(KEYS, 2)[::2],
        pd.Series(KEYS),
        pd.DataFrame({"when": 0, "Page ID": KEYS}),
        {"key": KEYS},
        [{"id": key} for key in KEYS],
        np.array([(key, 0) for key in KEYS], [("key", int), ("time", int)]),
    ],
    ids=lambda log: type(log).__name__,
)
def test_python_objects(log):
    assert accesses(log) == READS


def test_python_keys_are_equal_as_in_a_dict():
    keys = [1, 1.0, True, np.int8(1), "1", b"1", (1,), (1.0,), "(1,)", 2**70, float(2**70), -1]
    assert load_trace(iter(keys)).distinct_keys == len(set(keys)) == len(set(keys_of(keys)))
    assert keys_of(np.array([2**64 - 1], np.uint64)) != keys_of(np.array([-1]))


def test_tuples_are_rows_once_the_key_is_named():
    assert accesses([("w", 4), ("r", 4)], key=2) == [("w", "", "4"), ("r", "", "4")]


def test_positions():
    log = io.StringIO("op,table,key\nr,,70\nw,,name\nd,,70\nr,other,70\n")
    [(positions, ops)] = read_accesses(log)
    assert positions.tolist() == [70, 1, 70, 70 + 2**48]
    assert ops.tolist() == [READ, WRITE, DELETE, READ]


@pytest.mark.parametrize("padding", [4, 1 << 20])
def test_padding_between_xz_streams(padding):
    assert keys_of(io.BytesIO((lzma.compress(b"1\n") + bytes(padding)) * 2)) == ["1", "1"]


@pytest.mark.parametrize("kind", ["lz4", "zstd"])
@pytest.mark.parametrize("magic", [0x184D2A50, 0x184D2A5F])
def test_skippable_frames(kind, magic):
    remark = struct.pack("<II", magic, 5) + b"hello"
    part = remark * 2 + PACKERS[kind](b"1\n")
    assert keys_of(io.BytesIO(part * 2 + remark)) == ["1", "1"]
    with pytest.raises(TraceError, match="cut off"):
        load_trace(io.BytesIO(remark[:-1]))


@pytest.mark.parametrize(
    ("piece", "cause"),
    [
        *((piece, "10,000 fields or more") for piece in (b"a,", b"1\t", b"a ")),
        *((piece, "nothing but bytes of") for piece in (b"\0\0", b"\xff\xff")),
    ],
)
def test_megabytes_that_are_no_log(piece, cause):
    with pytest.raises(TraceError, match=cause):
        load_trace(io.BytesIO(piece * 1_000_000))
