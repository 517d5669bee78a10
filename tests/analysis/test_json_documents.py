"""HAR files and JSON arrays."""

import io
import json
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sealmem import TraceError, load_trace
from sealmem.analysis.logs.parsing.json_items import DEEPEST, ItemSplitter
from tests.analysis.support import accesses, keys_of, saved, sizes_of


def entry(url, method="GET", status=200, size=900, second=0, **content):
    return {
        "startedDateTime": f"2025-01-05T08:00:0{second}.250+01:00",
        "time": 31.5,
        "request": {"method": method, "url": url},
        "response": {"status": status, "bodySize": 0, "content": {"size": size, **content}},
    }


def archive(entries):
    pages = [{"title": '"entries": [', "entries": [entry("http://a.test/not")]}]
    return {"log": {"version": "1.2", "pages": pages, "entries": entries, "comment": "]"}}


ENTRIES = [
    entry("https://a.test/a?x=1#top", status=206, size=9),
    entry("data:image/png;base64,AAAA"),
    entry("wss://a.test/chat", status=101),
    entry("https://a.test/a?x=1", "OPTIONS"),
    {"comment": "no request"},
    entry("https://a.test/a?x=1"),
    entry("https://b.test/é", "POST", size=70),
    entry("https://a.test/a?x=1", status=0, size=-1, second=4),
]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize("document", [archive(ENTRIES), ENTRIES], ids=["whole", "entries"])
def test_har(tmp_path, document, encoding, indent):
    text = json.dumps(document, indent=indent, ensure_ascii=False)
    path, page = saved(tmp_path, text.encode(encoding)), ("r", "", "https://a.test/a?x=1")
    assert accesses(path) == [page, page, ("w", "", "https://b.test/é"), page]
    assert sizes_of(path) == [900, 900, 70, 900]
    trace = load_trace(path, time="auto")
    assert (trace.layout, trace.last_time - trace.first_time) == ("har", 4)
    assert trace.left_out == dict.fromkeys(
        ["data: URLs", "wss: URLs", "OPTIONS", "entries without a request"], 1
    )
    assert load_trace(io.BytesIO(path.read_bytes() * 2)).requests == 8


@pytest.mark.parametrize("indent", [None, 0, 2])
def test_an_array_is_read_like_json_lines(indent):
    records = [{"n": 1, "request": {"method": op, "uri": "/a"}} for op in ("GET", "PUT")]
    text = json.dumps(records, indent=indent)
    assert accesses(io.StringIO(text)) == [("r", "", "/a"), ("w", "", "/a")]
    assert keys_of(io.StringIO(text), key="n", format="json") == ["1", "1"]
    for keys in ([7, 2**70, 7], ["/a", "/b,]"] * 900):
        assert keys_of(io.StringIO(json.dumps(keys, indent=indent))) == list(map(str, keys))


def test_a_url_with_half_a_surrogate_pair():
    text = json.dumps(archive([entry("http://a.test/\ud800")]))
    assert keys_of(io.StringIO(text)) == [r"http://a.test/\ud800"]


def test_json_lines_with_a_log_member_are_no_archive():
    line = json.dumps({"log": {"level": "info"}, "url": "/a", "pages": [1]})
    assert keys_of(io.StringIO(line)) == ["/a"]


@pytest.mark.parametrize("key", ["[1]", "[a]", "[[a]]", '["a"]'])
def test_keys_in_brackets_are_no_array(key):
    assert keys_of(io.StringIO(f"{key}\n" * 3)) == [key] * 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[]", "holds no accesses"),
        ('[{"key": 1},\n{"key": 2}', "line 2: the JSON is cut off"),
        ('[{"key": 1},\n{"key": "2\n}]', "line 2: .* a string is not closed"),
        ('[{"key": 1},\n{"key": 2]]', "line 2: .* closes nothing"),
        ('[{"key": 1},\n{"a": 1,\n"key": 2 3}]', "line 3: item 2 is not valid JSON"),
        ('[{"key": 1} {"key": 2}]', "item 1 is not valid JSON"),
        ('[{"key": 1}, 2]', "item 2: each item must be a JSON object"),
        ('[{"key": 1},\n{"other": 2}]', "line 2: the key is missing"),
        ('[{"key": 1}]\nmore', "line 2: 'm' is not part of a JSON log"),
        ('{"log": {"creator": {}}}', "no array under log.entries"),
    ],
)
def test_faulty_documents(text, cause):
    with pytest.raises(TraceError, match=cause):
        load_trace(io.StringIO(text))


def test_a_bad_item_can_be_skipped_but_not_a_cut():
    text = '[{"key": 1}, {"key": nothing}, {"key": 2}]'
    assert keys_of(io.StringIO(text), skip_bad_lines=True) == ["1", "2"]
    with pytest.raises(TraceError, match="cut off"):
        load_trace(io.StringIO(text[:-1]), skip_bad_lines=True)


@pytest.mark.parametrize("start", ["", '{"key": 1, "a": ', '[{"a": ', '{"log": {"entries": ['])
def test_deep_nesting_is_refused(start):
    with pytest.raises(TraceError, match=f"line 1: the JSON is nested more than {DEEPEST} levels"):
        load_trace(io.StringIO(start + "[" * 1_000_000))


def test_the_deepest_nesting_is_read():
    nested = "[" * (DEEPEST - 2) + '"[[\\"[["' + "]" * (DEEPEST - 2)
    for text in ('[{"key": 1, "a": %s}]', '{"key": 1, "a": [%s]}'):
        assert keys_of(io.StringIO(text % nested)) == ["1"]


@pytest.mark.parametrize("name", ["har", "json"])
def test_memory_follows_neither_the_file_nor_its_bodies(tmp_path, name):
    entries = [entry("http://a.test/", text="x" * size) for size in [20_000_000, *[50_000] * 400]]
    path = saved(tmp_path, json.dumps(archive(entries) if name == "har" else entries))
    tracemalloc.start()
    try:
        assert load_trace(path, format=name).requests == 401
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


TEXTS = st.text('[]{},:"\\ \né', max_size=6)
VALUES = st.recursive(
    st.none() | st.integers() | TEXTS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3),
    max_leaves=8,
)


@given(st.lists(VALUES, max_size=5), VALUES, st.integers(1, 9), st.sampled_from([None, 1]))
def test_the_splitter_finds_the_items_wherever_the_blocks_end(items, other, step, indent):
    document = {"a": other, "log": {"b": other, "entries": items}, "entries": [1]}
    text, splitter = json.dumps(document, indent=indent).encode(), ItemSplitter(b"log", b"entries")
    blocks = (text[start : start + step] for start in range(0, len(text), step))
    assert [json.loads(item) for block in blocks for _, item in splitter.feed(block)] == items
    splitter.finish()


@given(st.lists(st.tuples(st.integers(0, 900), st.integers(0, 30), st.sampled_from(b'"\\[]{}:,9'))))
def test_damage_gives_accesses_or_a_trace_error(cuts):
    content = json.dumps(archive(ENTRIES)).encode()
    for start, length, byte in cuts[:3]:
        content = content[:start] + bytes([byte]) + content[start + length :]
    try:
        outcome = load_trace(io.BytesIO(content), format="har", ttl="1s").requests > 0
    except TraceError as error:
        outcome = str(error).startswith("<BytesIO>")
    assert outcome
