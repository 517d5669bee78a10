"""The HTML page in a real browser, and the plot."""

import pytest
from matplotlib.image import imread
from selenium.webdriver.common.by import By

from sealmem import InputError, classify, load_trace, simulate
from sealmem.analysis import write_plot, write_report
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
    assert texts(browser, "figcaption")[:2] == ["Hit ratio", "Write-backs"]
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


def test_advice_is_the_least_memory_near_the_best_and_never_offline():
    trace = load_trace([*range(50)] * 40)
    results = simulate(trace, policies="belady,lru", capacities="10,49,50,500")
    assert Summary.of(trace, results).advice() == (
        "Use lru with room for 50 entries: it serves 97.50% of the requests from memory. "
        "With 500 entries the best is 97.50%."
    )


def test_results_of_another_log(log, tmp_path):
    with pytest.raises(InputError, match="none of the results"):
        write_report(tmp_path / "out.html", simulate([1, 2]), load_trace(log))
