import multiprocessing
import os
import pickle
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sealmem
from sealmem import InputError, Policy, TraceError, load_trace, simulate
from sealmem.analysis import SweepError
from sealmem.errors import StateError
from sealmem.machine import usable_cores
from sealmem.policies.registry import list_policies
from tests.analysis.support import Broken, as_log, figures, saved, skewed

LOG = as_log(skewed(ops="rrrrwwd"))
ALL = [info.name for info in list_policies()]


@pytest.fixture(scope="module")
def long_trace():
    """Long enough for a sweep to fork."""
    return load_trace(np.random.default_rng(0).zipf(1.2, 400_000) % 5000)


def test_a_worked_case():
    log = as_log(zip("rwrrdrr", "abacccb", strict=True))
    [result] = simulate(log, policies="LRU", capacities=2)
    assert (result.policy, result.requests, result.hits, result.write_backs) == ("LRU", 6, 1, 1)
    assert result.hit_ratio == 1 / 6


def test_warmup_is_replayed_but_not_counted():
    log = as_log(zip("wdwwrr", "aabcbc", strict=True))
    [result] = simulate(log, policies="lru", capacities=2, warmup=3)
    assert (result.requests, result.hits) == (2, 2)
    [result] = simulate(log, policies="lru", capacities=1, warmup="60%")
    assert (result.hits, result.write_backs) == (0, 1)


def test_capacities():
    results = simulate(range(1000), policies="lru", capacities="7,2.9%,0.01%,8KiB", page_size=4096)
    assert [(one.capacity, one.unit) for one in results] == [(n, "entries") for n in (7, 29, 1, 2)]


def test_a_capacity_far_beyond_the_log():
    results = simulate([1, 2, 3] * 9, policies="all", capacities=10**15)
    assert {one.policy for one in results if one.hits != 24} == {"s2q"}


def test_defaults_go_into_a_data_frame():
    frame = pd.DataFrame(simulate(LOG))
    assert {"lru", "2qcold", "arcold", "auto", "belady"} <= set(frame.policy)
    best = frame[frame.policy == "belady"].set_index("capacity").hits
    assert len(best) == 6
    assert (frame.share_of_belady == frame.hits / frame.capacity.map(best)).all()
    assert pd.DataFrame(sealmem.lru_curve(LOG)).miss_ratio.is_monotonic_decreasing


def test_each_log_is_read_once_and_progress_is_told():
    told = []
    logs = iter(LOG), iter(range(9))
    results = simulate(
        *logs, policies="all", capacities=[3, "50%"], progress=lambda *a: told.append(a)
    )
    assert [one.policy for one in results] == [name for name in ALL for _ in "ab"] * 2
    assert told[-1][1:] == (2 * len(ALL), 2 * len(ALL))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(
            ({"capacities": bad}, "entries .* share .* bytes")
            for bad in (0, -1, "x", 0.5, "5k", True)
        ),
        ({"capacities": "1MiB"}, "--size.*--page-size"),
        ({"capacities": []}, "nothing to run"),
        ({"policies": "lur"}, "accepted: .*lru"),
        ({"policies": "forward:beta=1"}, "accepted: alpha"),
        ({"target": 95}, "below 1"),
        ({"warmup": 10**6}, "takes all"),
        ({"workers": 0}, "1 or more"),
    ],
)
def test_wrong_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(LOG, **arguments)


def test_a_missing_log_is_found_before_any_runs(tmp_path):
    with pytest.raises(TraceError, match="absent: there is no such file"):
        simulate(LOG, tmp_path / "absent", policies=Broken)


def test_a_closed_trace():
    with load_trace(LOG) as trace:
        pass
    with pytest.raises(StateError, match="closed"):
        simulate(trace)


def test_objects_of_different_sizes():
    sizes = {"a": 10, "b": 80, "huge": 500, "c": 20}
    log = [
        {"key": key, "size": sizes[key]} for key in ["a", "b", "huge", "a", "b", "huge", "c", "a"]
    ]
    [result] = simulate(log, policies="lru", capacities="100B")
    assert (result.capacity, result.unit, result.hits) == (100, "bytes", 2)
    assert result.byte_hit_ratio == 90 / 1210


def test_equal_sizes_act_as_entries():
    trace = load_trace([{**row, "size": 100} for row in LOG], size="size")
    results = simulate(trace, policies="all", capacities=[30, "3000B"])
    for entries, weighed in zip(results[::2], results[1::2], strict=True):
        assert figures([entries])[0][2:] == figures([weighed])[0][2:], entries.policy


@given(
    st.lists(st.tuples(st.sampled_from("rwd"), st.integers(0, 9), st.integers(0, 60)), max_size=80)
)
def test_changing_sizes(events):
    events = [("r", 0, 1), *events]
    held, hits = {}, 0
    for op, key, size in events:
        was_held = held.pop(key, None) is not None
        if op != "d" and size <= 50:
            hits += was_held
            held[key] = size
            while sum(held.values()) > 50:
                del held[next(iter(held))]
    results = simulate(as_log(events), policies="all", capacities="50B")
    assert next(one.hits for one in results if one.policy == "lru") == hits


@pytest.mark.parametrize("options", [{}, {"size": "size"}])
def test_target(options):
    trace = load_trace([{**row, "size": 5 + row["key"] % 7} for row in LOG], **options)
    for found in simulate(trace, policies="lru,arcold,belady,forward,s2q", target="55%"):
        assert found.reached
        sizes = [f"{found.capacity - less}{'B' * bool(options)}" for less in (1, 0)]
        under, at = simulate(trace, policies=found.policy, capacities=sizes)
        assert under.hit_ratio < 0.55 <= at.hit_ratio == found.hit_ratio


def test_a_target_out_of_reach():
    for result in simulate([1, 2, 1, 2], policies="lru,arc", target=0.9):
        assert (result.reached, result.capacity, result.hit_ratio) == (False, 2, 0.5)


def test_workers_give_the_same_results(long_trace, tmp_path):
    class Witness(Policy):
        def resize(self, capacity):
            (tmp_path / str(os.getpid())).touch()

        def miss(self, slot, write):
            return False

    sweep = {"policies": ["lru", "belady", "forward", "watt"], "capacities": [10, 500]}
    forked = simulate(long_trace, workers=2, **sweep)
    assert figures(forked) == figures(simulate(long_trace, **sweep))
    simulate(long_trace, policies=["lru", "fifo", "mru", "arc", Witness], capacities=5, workers=2)
    [witness] = tmp_path.iterdir()
    assert witness.name != str(os.getpid())


class Dying(Policy):
    def admit(self, slot, write):
        os._exit(9)


@pytest.mark.parametrize(
    ("policy", "workers", "cause"),
    [(Broken, 1, "on purpose"), (Broken, 2, "on purpose"), (Dying, 2, "process died")],
)
def test_one_policy_fails_and_the_others_report(long_trace, policy, workers, cause):
    with pytest.raises(SweepError, match=f"{policy.__name__} at 9 entries .*{cause}") as caught:
        simulate(long_trace, policies=["lru", policy, "arc"], capacities=[5, 9], workers=workers)
    error = pickle.loads(pickle.dumps(caught.value))
    assert len(error.failures) == 2
    assert [one.policy for one in error.results] == ["lru", "lru", "arc", "arc"]


def test_dask_gives_the_same_results():
    from distributed import Client, LocalCluster

    log = [{**row, "size": 1 + row["key"]} for row in LOG]
    sweep = {"policies": "arcold,belady,forward", "capacities": "9,20%,2KB", "target": 0.4}
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        remote = simulate(log, scheduler=cluster.scheduler_address, **sweep)
        assert cluster.scheduler.n_tasks >= len(remote)
        with Client(cluster) as client, pytest.raises(SweepError, match="Broken") as caught:
            simulate(log, policies=["lru", Broken], capacities=5, scheduler=client)
    assert figures(remote) == figures(simulate(log, **sweep))
    assert len(caught.value.results) == 1


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr("sealmem.analysis.simulation.workers._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(sealmem.Error, match="cannot reach a Dask scheduler"):
            simulate(LOG, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


PEAK = """
import sys, sealmem
sealmem.simulate(sys.argv[1], policies="lru,arcold,forward,belady", capacities="10%")
sealmem.lru_curve(sys.argv[1])
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="the sanitizer holds on to freed memory")
def test_memory_does_not_follow_the_length_of_the_log(tmp_path):
    rows = "".join(f"r,user:{key}\n" for key in range(1000))

    def peak_kib(repeats):
        path = saved(tmp_path, "op,key\n" + rows * repeats)
        return int(subprocess.check_output([sys.executable, "-c", PEAK, path]))

    assert peak_kib(2000) < peak_kib(200) + 3072


def hits_on_every_core(keys):
    return [one.hits for one in simulate(keys, policies="lru,arc", workers=None)]


def test_inside_a_pool_worker():
    keys = np.random.default_rng(0).integers(0, 5000, 400_000)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(hits_on_every_core, [keys]) == hits_on_every_core(keys)


@pytest.mark.parametrize(
    ("line", "files", "cores"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/a", {}, 64),
        (
            "4:cpu,cpuacct:/unseen",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200", "cpu,cpuacct/cpu.cfs_period_us": "100"},
            2,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 64),
    ],
)
def test_workers_keep_to_a_cpu_quota(tmp_path, monkeypatch, line, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": line, **contents}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cores(tmp_path) == cores
