import io
import subprocess
import sys
from collections import Counter

import pytest

import sealmem
from sealmem import InputError


def accesses(**settings):
    text = io.StringIO()
    count = sealmem.generate(text, **settings)
    header, *lines = text.getvalue().splitlines()
    assert (header, len(lines)) == ("op,table,key", count)
    return [(line[0], int(line[3:])) for line in lines]


def pages_of(**settings):
    return [page for _, page in accesses(**settings)]


def test_zipf_follows_its_law_and_its_share_of_writes():
    log = accesses(requests=100_000, pages=100, skew=1, writes=0.2)
    total = sum(1 / rank for rank in range(1, 101))
    hottest = Counter(page for _, page in log).most_common(3)
    expected = [100_000 / rank / total for rank in (1, 2, 3)]
    assert [count for _, count in hottest] == pytest.approx(expected, rel=0.04)
    assert [page for page, _ in hottest] != [0, 1, 2]
    assert sum(op == "w" for op, _ in log) == pytest.approx(20_000, rel=0.03)


def test_the_seed_alone_decides_the_pages():
    settings = {"requests": 1000, "pages": 100, "mix": "zipf,uniform,lookup"}
    assert pages_of(**settings) == pages_of(**settings, writes=0.8) != pages_of(**settings, seed=1)


def test_a_scan_loops_over_the_table():
    assert pages_of(requests=70_000, pages=999, mix="scan") == [n % 999 for n in range(70_000)]


def test_a_lookup_goes_from_the_root_through_a_leaf_to_its_data_page():
    pages = pages_of(requests=70_002, pages=1000, mix="lookup")
    assert set(pages[0::3]) == {1100}
    assert pages[1::3] == [1000 + page // 10 for page in pages[2::3]]


def test_the_weights_are_shares_of_the_requests():
    pages = pages_of(requests=40_000, pages=1000, mix={"scan": 3, "lookup": 1})
    assert pages.count(1100) == pytest.approx(40_000 / 4 / 3, rel=0.05)


@pytest.mark.parametrize("at", [0, 10, 65_536, 66_000])
@pytest.mark.parametrize("kind", ["read", "write"])
def test_an_injected_scan_adds_unseen_consecutive_pages(kind, at):
    settings = {"requests": 66_000, "pages": 100, "mix": "lookup", "writes": 0.5}
    plain = accesses(**settings)
    scan = [(kind[0], page) for page in range(111, 116)]
    assert max(page for _, page in plain) == 110
    injected = accesses(**settings, inject=kind, inject_at=at, inject_pages=5)
    assert injected == plain[:at] + scan + plain[at:]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"requests": 0}, "requests cannot be 0"),
        ({"pages": 10**12}, "pages cannot be"),
        ({"writes": 20}, "writes cannot be 20; accepted: a number from 0.0 to 1.0"),
        ({"skew": float("nan")}, "skew cannot be nan"),
        ({"mix": "zpif"}, "accepted: zipf, uniform, scan, lookup"),
        ({"mix": "scan=x"}, "weight of scan must be a number"),
        ({"mix": "scan=-1"}, "weight of scan cannot be -1"),
        ({"mix": "scan=0"}, "weight above 0"),
        ({"inject": "both"}, "accepted: read, write"),
        ({"inject": "read", "requests": 5, "inject_at": 6}, "inject_at cannot be 6"),
        ({"inject_pages": 5}, "need inject"),
    ],
)
def test_wrong_settings_are_refused_before_a_file_is_made(path, settings, message):
    with pytest.raises(InputError, match=message):
        sealmem.generate(path, **settings)
    assert not path.exists()


def test_the_command_overwrites_only_when_told_to(path):
    def run(*arguments):
        command = [sys.executable, "-m", "sealmem", "generate", "--requests=2", "--mix=scan"]
        return subprocess.run([*command, *arguments], capture_output=True, text=True)

    path.write_text("mine")
    refused = run(path)
    assert (refused.returncode, path.read_text()) == (2, "mine")
    assert "exists" in refused.stderr
    assert run(path, "--overwrite").returncode == 0
    assert path.read_text() == run().stdout == "op,table,key\nr,,0\nr,,1\n"
