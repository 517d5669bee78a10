"""The HTML page in a real browser, and the plot."""

from itertools import combinations
from math import dist

import pytest
from matplotlib.image import imread
from selenium.webdriver.common.by import By

from sealmem import InputError, classify, load_trace, simulate
from sealmem.analysis import write_plot, write_report
from sealmem.analysis.report.curves import COLOURS, curves_of
from sealmem.analysis.report.findings import Findings
from sealmem.analysis.report.summary import Summary
from tests.analysis.support import as_csv, run_json, saved, skewed

MARKUP = "<b>bold</b><script>document.title='ran'</script>"
ROWS = [(op, "<i>odd" if key % 2 else "even", key or MARKUP) for op, key in skewed()]


@pytest.fixture
def log(tmp_path):
    return saved(tmp_path, as_csv([("op", "table", "key"), *ROWS]), "<u>$x_$.csv")


def texts(browser, selector):
    return [element.text for element in browser.find_elements(By.CSS_SELECTOR, selector)]


def test_page(browser, log, tmp_path):
    page, plot = tmp_path / "out.html", tmp_path / "out.png"
    flags = ["--policy", "lru,arcold,belady", "--target", "0.6", "--report", page, "--plot", plot]
    results = run_json("simulate", log, *flags)
    browser.get(page.as_uri())

    assert texts(browser, "h1") == [str(log)]
    assert [caption.partition(",")[0] for caption in texts(browser, "figcaption")] == [
        "Hit ratio",
        "Read hit ratio",
        "Writes saved",
        "LRU's hit ratio at every capacity",
        "Reuse distances",
        "Hit ratio over time",
        "Share of the requests",
    ]
    curves = browser.find_element(By.CLASS_NAME, "chart").find_elements(By.TAG_NAME, "polyline")
    assert [curve.size["width"] > 200 for curve in curves] == [True] * 3
    swept = [row for row in results if row["policy"] == "lru" and row["target"] is None]
    cells = texts(browser, ".figures tbody tr")[0].split()
    assert cells == ["lru", *(f"{row['hit_ratio']:.2%}" for row in swept)]

    sized = [row for row in results if row["reached"] and row["policy"] != "belady"]
    best = min(sized, key=lambda row: row["capacity"])
    assert f"Use {best['policy']} with room for {best['capacity']} " in texts(browser, ".advice")[0]
    tiers = classify(log, policy=best["policy"], hot=best["capacity"])
    assert sorted(texts(browser, ".tiers tbody tr")) == [
        f"{one.table} {one.requests:,} {one.hot} {one.warm} {one.cold}" for one in tiers
    ]

    assert texts(browser, ".keys td")[1] == MARKUP
    assert not browser.find_elements(By.CSS_SELECTOR, "b, u, script, [src]")
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
    for width in (1280, 500):
        browser.set_window_size(width, 900)
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert imread(plot).std() > 0.01


def test_page_for_the_least_log_and_mixed_units(browser, tmp_path):
    least = load_trace([1])
    sized = load_trace(({"key": key, "size": key} for _, key in skewed()), size="auto")
    results = simulate(least, capacities=1) + simulate(sized, capacities="5,1KiB,4KiB")
    write_report(tmp_path / "out.html", results, least, sized)
    write_plot(tmp_path / "out.svg", results)
    browser.get((tmp_path / "out.html").as_uri())
    assert len(texts(browser, "section")) == 2
    assert "Byte hit ratio" in texts(browser, "figcaption")
    assert browser.get_log("browser") == []
    assert "capacity in bytes" in (tmp_path / "out.svg").read_text()


def findings_of(log, **options):
    trace = load_trace(log, **options)
    return Findings.of(trace, Summary.of(trace, simulate(trace, policies="lru", target=0.4)))


def test_reuse_distances():
    findings = findings_of([*"aa", *"bcb", *"defgd"] + ["d"] * 10)
    assert [distance for distance, _ in findings.reuse] == [1, 2, 4, 7]
    assert [20 * share for _, share in findings.reuse] == pytest.approx([11, 1, 1, 0])


def test_the_hit_ratio_over_time_follows_the_clock():
    """The first of two hours has a quarter of the requests, and they all miss."""
    times = [*range(0, 3600, 36), *range(3600, 7201, 12)]
    log = {"time": times, "key": [*range(100), *[99] * 301]}
    by_time = findings_of(log, time="auto").over_time["lru"]
    assert by_time == [(900 * step, float(step > 4)) for step in range(1, 9)]
    assert [ratio for _, ratio in findings_of(log).over_time["lru"]] == [0, 0, *[1] * 6]


def test_curves_can_be_told_apart():
    assert all(
        dist(*(bytes.fromhex(one[1:]) for one in pair)) > 90 for pair in combinations(COLOURS, 2)
    )
    [curves] = curves_of(simulate([1, 2], capacities=1), lambda one: one.hit_ratio).values()
    assert len({curve.colour for curve in curves}) == len(curves) == 8
    [curves] = curves_of(simulate([1, 2], policies="all", capacities=1), lambda one: 0).values()
    assert len({(curve.colour, curve.marker) for curve in curves}) == len(curves)


def test_a_sampled_page_says_so_and_names_no_table_that_is_not_there(tmp_path):
    trace = load_trace([key for _, key in skewed()], sample=0.5)
    write_report(tmp_path / "out.html", simulate(trace), trace)
    page = (tmp_path / "out.html").read_text()
    assert "sampled at 50% of the keys" in page
    assert "unnamed" not in page


def test_results_of_another_log(log, tmp_path):
    with pytest.raises(InputError, match="none of the results"):
        write_report(tmp_path / "out.html", simulate([1, 2]), load_trace(log))
