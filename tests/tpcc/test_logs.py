import csv
from collections import Counter

import pytest

import tpcc
from sealmem import InputError
from sealmem.analysis import simulate
from tpcc.heap import Heap

WORKLOAD = {"scale": 0.02, "transactions": 400, "seed": 2}


def read(path):
    with open(path, newline="") as file:
        header, *lines = csv.reader(file)
    assert header == ["op", "table", "key"]
    return lines


def test_the_row_log_is_a_recorded_run_without_its_load(tmp_path):
    count = tpcc.write_log(tmp_path / "alone.csv", **WORKLOAD)
    result = tpcc.run(record=tmp_path / "whole.csv", hot_rows=100, policy="2qcold", **WORKLOAD)
    alone = read(tmp_path / "alone.csv")
    assert alone == read(tmp_path / "whole.csv")[result.load_accesses :]
    assert sum(op != "d" for op, _, _ in alone) == count == result.accesses


@pytest.mark.parametrize("policy", ["2qcold", "arcold", "lru"])
@pytest.mark.parametrize("overflow", ["none", "disk"])
def test_a_recorded_run_replays_to_the_same_hits(tmp_path, policy, overflow):
    log = tmp_path / "run.csv"
    live = tpcc.run(record=log, hot_rows=700, policy=policy, overflow=overflow, **WORKLOAD)
    (replayed,) = simulate(log, policies=[policy], capacities=[700], warmup=live.load_accesses)
    assert (replayed.requests, replayed.hits) == (live.accesses, live.hits)
    assert replayed.ghost_hits == live.ghost_hits


def test_the_page_log_follows_the_row_log(tmp_path):
    tpcc.write_log(tmp_path / "rows.csv", **WORKLOAD)
    tpcc.write_log(tmp_path / "pages.csv", page_size="8KiB", **WORKLOAD)
    page_of, table_of = {}, {}
    pairs = zip(read(tmp_path / "rows.csv"), read(tmp_path / "pages.csv"), strict=True)
    for (op, table, key), (page_op, no_table, page) in pairs:
        assert (page_op, no_table) == ("r" if op == "r" else "w", "")
        assert page_of.setdefault((table, key), int(page)) == int(page)
        assert table_of.setdefault(page, table) == table
        if op == "d":
            del page_of[table, key]
    # 2,000 stock rows, 24 to a page.
    assert Counter(table_of.values())["stock"] == pytest.approx(84, abs=4)


def test_a_heap_fills_pages_in_order_and_reuses_freed_slots():
    heap = Heap(4096)
    assert [heap.page_of("customer", str(key)) for key in range(7)] == [0] * 5 + [1] * 2
    assert heap.page_of("item", "0") == 128
    heap.remove("customer", "2")
    assert [heap.page_of("customer", key) for key in ("a", "b", "3")] == [0, 1, 0]
    pages = [heap.page_of("customer", str(key)) for key in range(10, 700)]
    assert sorted(set(pages)) == [*range(1, 128), *range(256, 268)]


def test_a_log_is_replaced_only_by_a_log(tmp_path):
    def interrupt(stage, done):
        raise KeyboardInterrupt

    log = tmp_path / "log.csv"
    log.write_text("precious\n" * 100_000)
    with pytest.raises(InputError, match=r"page size cannot be 512.*1 KiB"):
        tpcc.write_log(log, page_size=512, **WORKLOAD)
    with pytest.raises(KeyboardInterrupt):
        tpcc.write_log(log, progress=interrupt, **WORKLOAD)
    assert log.read_text() == "precious\n" * 100_000
    assert tpcc.write_log(log, page_size=4096, **WORKLOAD) == len(read(log))
