"""How much memory?"""

import pytest

from sealmem import load_trace, simulate
from sealmem.analysis.report.advice import advice
from sealmem.analysis.report.summary import Summary
from tests.analysis.support import as_csv, as_log, run, saved, skewed


def summary_of(log, **sweep):
    trace = load_trace(log, size=sweep.pop("size", None))
    return trace, Summary.of(trace, simulate(trace, **sweep))


def test_it_is_not_bound_by_the_sweep_and_never_offline():
    _, summary = summary_of([*range(50)] * 40, policies="belady,lru", capacities="1,10")
    assert advice(summary) == (
        "No cache can serve more than 97.50% of the requests; all keys fit in 50 entries. "
        "Use lru with room for 50 entries: it serves 97.50% of the requests from memory, "
        "at least 90% of that best."
    )


def test_keys_that_come_once_need_no_room():
    log = [key for step in range(3000) for key in (step % 5, f"once {step}")]
    _, summary = summary_of(log, policies="lru,lirs", capacities="8,100")
    assert "Use lirs with room for 6 entries" in advice(summary)
    assert "which takes lru 10 entries" in advice(summary)


@pytest.mark.parametrize("size", [None, "auto"])
def test_each_capacity_reaches_its_share_and_little_less_does_not(size):
    log = as_log((op, key, 100 + key) for op, key in skewed(5000, 900, ops="rrrrrwd"))
    trace, summary = summary_of(log, policies="belady,lru", warmup=500, size=size)
    [best] = simulate(trace, policies="belady", capacities="100%", warmup=500)
    assert summary.sizing.ceiling.hits == best.hits
    assert list(summary.sizing.steps) == [0.5, 0.8, 0.9, 0.99]
    for share, [found] in summary.sizing.steps.items():
        less = int(0.98 * found.capacity) if size else found.capacity - 1
        capacities = [f"{amount}{'B' * bool(size)}" for amount in (less, found.capacity)]
        under, at = simulate(trace, policies="lru", capacities=capacities, warmup=500)
        assert under.hits < share * best.hits <= at.hits


def test_reads_are_told_apart():
    log = as_log((op, key) for key in range(20) for op in ("get", "set"))
    _, summary = summary_of(log, policies="all", capacities=40)
    assert {(one.reads, one.read_hits, one.read_hit_ratio) for one in summary.results} == {
        (20, 0, 0)
    }
    assert "50.00% of the requests and 0.00% of the reads" in advice(summary)
    assert "Read hit ratio, by capacity" in [table.title for table in summary.tables()]
    assert simulate(as_log([("w", 1)]))[0].read_hit_ratio is None


def test_a_log_without_reuse():
    assert advice(summary_of(range(9))[1]).startswith("No cache can serve anything")


def test_it_is_in_bytes_whenever_the_log_has_sizes(tmp_path):
    path = saved(tmp_path, as_csv([("key", "size"), *[("a", 1024), ("b", 2048)] * 50]))
    _, out, _ = run("simulate", path, "--policy", "lru")
    assert "Use lru with room for 3 KiB" in out
    assert "sizes went unused" in out
    _, out, err = run("simulate", path, "--policy", "lru", "--json")
    assert '"unit": "entries"' in out
    assert '"byte_hit_ratio": null' in out
    assert "sizes went unused" in err
    assert "unused" not in run("simulate", path, "--capacity", "1KiB")[1]
