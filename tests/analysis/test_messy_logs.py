"""Logs as people and spreadsheets save them give the clean file's result, or a clear message."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sealmem import TraceError, load_trace
from sealmem.analysis.logs.parsing.fields import Splitter, Stop
from tests.analysis.support import accesses, as_csv, keys_of, saved, skewed

ROWS = [(op, f"né{key}") for op, key in skewed(60)]
EXPECTED = [(op, "", key) for op, key in ROWS]
CLEAN = as_csv([("op", "key"), *ROWS], lineterminator="\n")
BODY = CLEAN.partition("\n")[2]

SAVED_AS = {
    "no header": BODY,
    "title": "Access log for March\n" + CLEAN,
    "title with commas": "Accesses, by day, in March\n\n" + CLEAN,
    "title as wide as the table": "Access log, week 12\n" + CLEAN,
    "two such titles": "Access log,week 12\nExported,2024\n" + CLEAN,
    "such a title and no header": "Access log, week 12\n" + BODY,
    "padded title": "Access log,\n,\n" + CLEAN,
    "title and no header": "Access log for March\n" + BODY,
    "title with a number": "Exported,2024,03\n" + CLEAN,
    "comments": "# made by hand\n# op, then key\n" + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "sep line and no header": "sep=;\n" + BODY.replace(",", ";"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,\n  \n"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "joined": CLEAN.encode("utf-8-sig")[: len(CLEAN.partition("\n")[0]) + 4]
    + CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "dos end": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "    "),
    "padded": CLEAN.replace(",", " , "),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "quoted": as_csv([("op", "key"), *ROWS], quoting=csv.QUOTE_ALL),
    "READ and SET": CLEAN.replace("\nr,", "\nREAD,").replace("\nw,", "\nSET,"),
    "Get and update": CLEAN.replace("\nr,", "\nGet,").replace("\nw,", "\nupdate,"),
    "index column": as_csv([("", "op", "key"), *((at, *row) for at, row in enumerate(ROWS))]),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_same_as_the_clean_file(tmp_path, content):
    assert accesses(saved(tmp_path, content)) == EXPECTED


@pytest.mark.parametrize("key", ["key", "ID", "Page", "lbn", " Page_Id "])
@pytest.mark.parametrize("op", ["op", "TYPE", "what"])
def test_usual_names(key, op):
    log = as_csv([(key, "when", op), *((name, 1.5, kind) for kind, name in ROWS)])
    assert accesses(io.StringIO(log)) == EXPECTED


@pytest.mark.parametrize("top", ["", "key\n", "customer\n", "My keys\n\nkey\n"])
@pytest.mark.parametrize("ending", ["\n", "  \r\n"])
def test_one_column(top, ending):
    keys = [str(key) for _, key in skewed(30)]
    assert keys_of(io.StringIO(top + ending.join(keys))) == keys


def test_a_first_row_with_an_empty_cell_is_no_title():
    assert keys_of(io.StringIO(",r,5\n" + "noon,r,6\n" * 4), key=3) == list("56666")


def test_a_guessed_header_is_told_and_makes_a_csv_file(caplog):
    log = "customer\n" + "7\n" * 300
    assert len(keys_of(io.StringIO(log), header=False)) == 301
    with pytest.raises(TraceError, match="line 302: the row has 2 fields, not 1"):
        keys_of(io.StringIO(log + "7,8\n"))
    assert "took line 1 for a header" in caplog.text


def test_named_lines_format_takes_every_line():
    lines = ["key", "a, b", '"c', "1 2"]
    assert keys_of(io.StringIO("\n".join(lines)), format="lines") == lines


def test_distinct_keys_stay_distinct():
    keys = ["7", "007", "7.0", "+7", "-7", "-07", "0", "-0", "A", "a", '"a"', "a,b", "a\nb", "key"]
    keys += [str(base + step) for base in (2**24, 2**63, -(2**63), 2**64) for step in (-1, 0, 1)]
    keys += ["x" * 1_000_000 + end for end in "ab"]
    log = as_csv([("op", "key"), *(("r", key) for key in keys * 2)])
    assert keys_of(io.StringIO(log)) == keys * 2
    assert load_trace(io.StringIO(log)).distinct_keys == len(keys)


def test_many_keys_in_patterns():
    keys = [str(key) for step in range(20_000) for key in (step << 32, 2**40 + step, f"k{step}")]
    assert keys_of(io.StringIO("\n".join(keys * 2)), format="lines") == keys * 2


def test_spaces(caplog):
    log = 'op,key\nr,a\nr,a \nr," a"\n'
    assert keys_of(io.StringIO(log)) == ["a", "a", " a"]
    assert "trimmed spaces in 1 row" in caplog.text
    assert keys_of(io.StringIO(log), keep_spaces=True) == ["a", "a ", " a"]


def test_what_is_passed_over_is_told(caplog):
    accesses(io.BytesIO(("March report\n" + CLEAN + CLEAN).encode("cp1252")))
    assert "is not UTF-8" in caplog.text
    assert "took line 1 for a title: 'March report'" in caplog.text
    assert "repeated headers (1)" in caplog.text


def test_named_encoding(tmp_path):
    path = saved(tmp_path, "op,key\nr,ключ\n".encode("cp1251"))
    assert keys_of(path, encoding="cp1251") == ["ключ"]
    with pytest.raises(TraceError, match=r"log\.csv, line 2: this is not utf-8"):
        keys_of(path, encoding="utf-8")


@pytest.mark.parametrize(
    ("log", "listed"),
    [
        ("user,product\n1,2\n3,4\n", "'user', 'product'"),
        ("id,page\n1,2\n3,4\n", "'id', 'page'"),
        ("user,product\nana,tea\nbo,jam\n", r"1 \('user'\), 2 \('product'\)"),
        ("1,2\n3,4\n", r"1 \('1'\), 2 \('2'\)"),
        ("1 2\n3 4\n", r"1 \('1'\), 2 \('2'\)"),
    ],
)
def test_no_telling_which_is_the_key(tmp_path, log, listed):
    with pytest.raises(TraceError, match=rf"log\.csv, line 1: .*{listed}.*--key"):
        load_trace(saved(tmp_path, log))


def test_chosen_columns():
    log = "user,product,flag\nana,tea,0\nbo,jam,1\n"
    options = {"op": "flag", "op_names": {"0": "read", "1": "write"}, "table": 1}
    expected = [("r", "ana", "tea"), ("w", "bo", "jam")]
    assert accesses(io.StringIO(log), key="Product", **options) == expected
    assert accesses(io.StringIO("id,type\n1,image\n"), op="none") == [("r", "", "1")]
    with pytest.raises(TraceError, match="no column 'sku'; choose one of 'user', 'product'"):
        accesses(io.StringIO(log), key="sku")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("fly,7", "unknown operation 'fly'"),
        (",7", "unknown operation ''"),
        ("r", "1 field, not 2"),
        ("r,7,8", "3 fields, not 2"),
        ("r,", "the key .* is empty"),
        ('r,"7"x', "text follows a closing quote"),
    ],
)
@pytest.mark.parametrize("line", [2, 40, 62])
def test_a_bad_row_stops_or_is_counted(tmp_path, caplog, row, cause, line):
    lines = CLEAN.splitlines()
    lines.insert(line - 1, row)
    path = saved(tmp_path, "\r\n".join(lines))
    with pytest.raises(TraceError, match=rf"log\.csv, line {line}: .*{cause}"):
        load_trace(path)
    assert accesses(path, skip_bad_lines=True) == EXPECTED
    assert f"skipped 1 bad row, the first at line {line}" in caplog.text


@pytest.mark.parametrize("skip", [False, True])
def test_an_open_quote_cannot_swallow_the_rest(skip):
    with pytest.raises(TraceError, match="line 5: a quote is opened and never closed"):
        load_trace(io.StringIO('op,key\nr,"a\nb"\nr,1\nr,"2\nr,3\n'), skip_bad_lines=skip)


def test_sizes_matter_only_when_used():
    log = "key,size\n1,512.0\n2,large\n"
    assert keys_of(io.StringIO(log)) == ["1", "2"]
    with pytest.raises(TraceError, match="line 3: the size 'large'"):
        keys_of(io.StringIO(log), size="auto")


@pytest.mark.parametrize("content", ["", "\n\n", "op,key\n", "\ufeff", "key\n"])
def test_empty(tmp_path, content):
    with pytest.raises(TraceError, match=r"log\.csv, line \d: .*empty"):
        load_trace(saved(tmp_path, content))


@given(
    st.lists(st.lists(st.text('a,"\n é', max_size=5), min_size=2, max_size=4), max_size=6),
    st.integers(1, 9),
    st.sampled_from(["\n", "\r\n"]),
)
def test_the_splitter_reads_what_the_csv_module_writes(rows, step, ending):
    data = as_csv(rows, lineterminator=ending).encode()
    splitter, found = Splitter(b",", trims=False), []
    for start in range(0, len(data) + step, step):
        splitter.feed(data[start : start + step])
        while splitter.advance() == Stop.ROW:
            found.append([cell.decode() for cell in splitter.cells()])
    assert found == rows


PIECES = [*b'key op size lbn r w 7 2a " , ; { } * sep='.split(), b" ", b"\n", b"\r", b"\0", b"\xff"]


@given(
    st.lists(st.sampled_from(PIECES), max_size=40).map(b"".join),
    st.sampled_from([None, None, "csv", "lines", "jsonl", "arc", "msr", "twitter", "int32be"]),
    st.sampled_from([{}, {"page_size": 8}, {"skip_bad_lines": True}, {"header": True}]),
)
def test_any_bytes_give_accesses_or_a_trace_error(content, name, options):
    try:
        outcome = load_trace(io.BytesIO(content), format=name, **options).requests > 0
    except TraceError as error:
        outcome = str(error).startswith("<BytesIO>")
    assert outcome
