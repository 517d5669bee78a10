"""The sweep's output: its page in a real browser, its plot, and its tables."""

import json

import pytest
from click.testing import CliRunner
from matplotlib.image import imread
from selenium.webdriver.common.by import By

import tpcc
from sealmem import InputError
from tests.analysis.test_report import texts
from tpcc.cli import command

SWEEP = ["--sweep", "--scale=0.01", "--transactions=200"]


def test_page(browser, tmp_path):
    page, plot = tmp_path / "out.html", tmp_path / "out.png"
    done = CliRunner().invoke(command, [*SWEEP, f"--report={page}", f"--plot={plot}", "--json"])
    assert "sweep: online, K=6,000 (7 of 7): running" in done.stderr
    results = json.loads(done.stdout)
    browser.get(page.as_uri())

    assert "% hits" in texts(browser, ".advice")[0]
    charts = browser.find_elements(By.CLASS_NAME, "chart")
    curves = [chart.find_elements(By.TAG_NAME, "polyline") for chart in charts]
    assert list(map(len, curves)) == [3, 5, 3, 5]
    assert all(curve.size["width"] > 200 for own in curves for curve in own)

    at_k = [one for one in results if one["hot_rows_limit"] == 1000]
    ratios = " ".join(f"{one['hit_ratio']:.1%}" for one in at_k if one["offline"])
    assert f"1,000 {ratios}" in texts(browser, ".figures tbody tr")
    assert texts(browser, "h3") == ["lru K=1,000", "2qcold K=1,000", "arcold K=1,000"]
    counts = ("accesses", "hot_rows", "warm_rows", "cold_rows")
    assert sorted(texts(browser, ".tiers tbody tr")) == sorted(
        " ".join([name, *(f"{table[count]:,}" for count in counts)])
        for one in at_k
        if not one["offline"]
        for name, table in one["tables"].items()
    )
    assert texts(browser, ".keys tbody tr")[0].startswith("warehouse 1 ")

    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
    for width in (500, 1280):
        browser.set_window_size(width, 900)
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    for table in browser.find_elements(By.CLASS_NAME, "scroll"):
        assert table.get_property("scrollWidth") <= table.get_property("clientWidth")
    assert imread(plot).std() > 0.01


def test_the_tables_of_a_sweep_keep_to_80_columns():
    done = CliRunner().invoke(command, [*SWEEP, "--hot-rows=1%,10%", "--repeats=2"])
    assert done.exit_code == 0
    assert max(map(len, done.stdout.splitlines())) <= 80
    for words in ("mean of 2 seeds", "ghost hits added", "against forward, offline", "K=599"):
        assert words in " ".join(done.stdout.split())


@pytest.mark.parametrize(
    "choices",
    [
        {"policies": ["belady"]},
        {"policies": ["arcold"], "offline": False, "overflow": "disk"},
        {"policies": ["lru", "sieve"], "mix": "delivery", "warmup": 20},
    ],
    ids=str,
)
def test_a_report_of_part_of_the_experiment(browser, tmp_path, choices):
    results = tpcc.sweep(scale=0.01, transactions=30, hot_rows=[50], **choices)
    tpcc.write_report(tmp_path / "out.html", results)
    tpcc.write_plot(tmp_path / "out.svg", results)
    browser.get((tmp_path / "out.html").as_uri())
    assert texts(browser, "h3") == [f"{policy} K=50" for policy in choices["policies"]]
    assert ("ran out of work" in texts(browser, "main")[0]) == ("mix" in choices)
    assert browser.get_log("browser") == []
    assert "Hit ratio" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize("write", [tpcc.write_report, tpcc.write_plot])
def test_a_report_needs_runs_with_a_k(tmp_path, write):
    for results in ([], [tpcc.run(scale=0.01, transactions=0)]):
        with pytest.raises(InputError, match="charts are by K"):
            write(tmp_path / "out.svg", results)
