"""The store as a guest in a program: its collector, its Ctrl-C, its limits and its files."""

import errno
import fcntl
import gc
import itertools
import os
import signal
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import sealmem
from sealmem.machine import usable_memory
from tests.store.faulty_files import FaultyFiles, installed, without_syncs
from tests.store.support import run_python


class Cycle:
    def __init__(self, finalize=lambda: None):
        self.itself, self.finalize = self, finalize

    def __del__(self):
        self.finalize()


@contextmanager
def eager_collector():
    usual = gc.get_threshold()
    gc.set_threshold(5, 2, usual[2] and 1000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        gc.collect()


@contextmanager
def stalled_in_a_call(tmp_path, call):
    """Another thread is inside the call, waiting for the disk, for as long as the block runs."""
    entered, go_on = threading.Event(), threading.Event()
    with installed(FaultyFiles()) as files, sealmem.open(tmp_path, durability="power") as store:
        store[0] = 0
        files.before_step = lambda: entered.set() or go_on.wait()
        with ThreadPoolExecutor(1) as thread:
            done = thread.submit(call, store)
            assert entered.wait(60)
            try:
                yield
            finally:
                go_on.set()
        done.result()


@pytest.mark.parametrize("call", [sealmem.Store.compact, lambda store: store.update(a=1)])
def test_other_threads_collect_during_a_call(tmp_path, call):
    with stalled_in_a_call(tmp_path, call):
        assert gc.isenabled()
        alive = weakref.WeakSet()
        for _ in range(50_000):
            alive.add(Cycle())
        assert len(alive) < 25_000


@pytest.mark.parametrize("setting", [gc.disable, gc.enable])
def test_the_programs_setting_of_the_collector_is_its_own(tmp_path, setting):
    try:
        gc.disable() if setting is gc.enable else gc.enable()
        with stalled_in_a_call(tmp_path, sealmem.Store.compact):
            setting()
        assert gc.isenabled() == (setting is gc.enable)
    finally:
        gc.enable()


def test_finalizers_may_call_either_of_two_stores_in_two_threads(tmp_path):
    def work(own):
        for turn in range(1500):
            Cycle(lambda turn=turn: stores[turn % 2].update({("finalized", own, turn): None}))
            stores[own][turn] = {frozenset({turn}): [[turn]]}  # which runs Python code inside
            assert stores[own][turn // 2]

    with sealmem.open(tmp_path) as one, sealmem.open(hot_rows=3) as two:
        stores = one, two
        with eager_collector(), ThreadPoolExecutor(2) as threads:
            list(threads.map(work, range(2)))
        assert [len(list(store.scan(prefix="finalized"))) for store in stores] == [1500, 1500]


def test_garbage_goes_though_every_collection_starts_inside_a_call():
    class Littering:
        def __reduce__(self):
            alive.update(Cycle() for _ in range(100))
            return int, ()

    alive = weakref.WeakSet()
    with sealmem.open(pickle=True) as store:
        store.update((1, Littering()) for _ in range(1000))
    assert len(alive) < 20_000


def test_ctrl_c_at_each_line_of_opening_and_closing_leaves_no_lock(tmp_path):
    def interrupt(frame, event, argument):
        nonlocal events_left
        events_left -= event != "return" and "sealmem" in frame.f_globals["__name__"]
        if events_left == 0:
            raise KeyboardInterrupt
        return interrupt

    kept = []  # as a notebook keeps its last traceback
    with without_syncs():
        for point in itertools.count(1, 3):
            events_left = point
            sys.settrace(interrupt)
            try:
                with sealmem.open(tmp_path / str(point // 30)) as store:
                    store[point] = point
            except KeyboardInterrupt as error:
                kept.append(error)
            finally:
                sys.settrace(None)
            sealmem.open(tmp_path / str(point // 30)).close()
            if events_left > 0:
                break
    assert len(kept) > 50


def test_ctrl_c_in_the_last_statement_of_a_with_closes_the_store(tmp_path):
    # A compiled call that leaves the signal pending, so that it strikes as the block ends.
    script = """
        import ctypes, os, signal, sys, sealmem
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            with sealmem.open(sys.argv[1]) as store:
                store[1] = 1
                [*map(ctypes.PyDLL(None).PyErr_SetInterrupt, (0,))]
            os.getpid()
        except KeyboardInterrupt:
            print(store.closed, sealmem.open(sys.argv[1])[1])
    """
    assert run_python(script, tmp_path) == "True 1\n"


@pytest.mark.parametrize("call", ["index", "keys", "insert_many", "check", "compact"])
def test_a_long_call_notices_a_signal(call):
    def count_rows(*_):
        raise InterruptedError

    with sealmem.open(memory="1MiB") as store:
        table = store.create_table("t", ("id", "rank"), "id", {"by_rank": "rank"})
        table.insert_many((number, -number) for number in range(100_000))
        source = {
            "index": table.scan("by_rank"),
            "keys": iter(table),
            "insert_many": zip(range(-1, -(10**6), -1), itertools.repeat(0)),
        }.get(call)
        run = {"insert_many": table.insert_many}.get(call, list) if source else getattr(store, call)
        usual = signal.signal(signal.SIGVTALRM, count_rows)
        gc.disable()  # or a finalizer of something else might swallow the exception
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.001)
            with pytest.raises(InterruptedError) as stopped:
                run(source) if source else run()
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, usual)
            gc.enable()
        assert any("sealmem/" in str(entry.path) for entry in stopped.traceback[1:])
        assert source is None or next(source, None) is not None
        store.check()


def test_a_transaction_that_is_dropped_after_entering_rolls_back():
    with sealmem.open() as store:
        for block in (store.transaction, lambda: store.edit("list", [])):
            entered = block()
            entered.__enter__()
            store["inside"] = 1
            del entered
            with ThreadPoolExecutor(1) as other:
                assert other.submit(len, store).result(timeout=60) == 0


def test_a_budget_above_the_machines_memory_is_warned_of():
    with pytest.warns(RuntimeWarning, match="more than the .* that this process may use") as caught:
        store = sealmem.open(memory=usable_memory() + (1 << 20), overflow="none")
    assert caught[0].filename == __file__
    with store, pytest.warns(RuntimeWarning, match="lower `memory`"):
        store.resize(2 * usable_memory())


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/a/b", "a/memory.max"), ("4:memory:/a", "memory/a/memory.limit_in_bytes")],
)
def test_a_cgroups_memory_limit_counts(tmp_path, line, file):
    for name, text in {"proc/self/cgroup": line, f"sys/fs/cgroup/{file}": "1048576\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    assert usable_memory(tmp_path) == 1 << 20


def test_every_new_folder_is_synced(tmp_path):
    class Noting(FaultyFiles):
        def sync_folder(self, path):
            synced.add(path)

    synced = set()
    with installed(Noting()):
        sealmem.open(tmp_path / "a/b/store", durability="power").close()
    assert synced == {str(tmp_path / name) for name in ("", "a", "a/b", "a/b/store")}


def test_the_access_log_may_be_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor(1) as reader:
        text = reader.submit((tmp_path / "pipe").read_text)
        with sealmem.open(record=tmp_path / "pipe") as store:
            store.update(dict.fromkeys(range(20_000)))
    assert text.result().splitlines()[1:] == [f"w,,{number}" for number in range(20_000)]


def test_a_file_system_without_locks_is_named(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.raises(sealmem.StorageError, match=r"cannot lock .*use a local one"):
        sealmem.open(tmp_path)


def test_opening_what_this_process_has_open_says_so(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "store")
    message = r"open in this process.*close it first"
    with sealmem.open(tmp_path / "store"), pytest.raises(sealmem.LockedError, match=message):
        sealmem.open(tmp_path / "link")


def test_an_interpreter_without_the_gil_is_refused(monkeypatch):
    monkeypatch.setattr(sys, "_is_gil_enabled", lambda: False, raising=False)
    with pytest.raises(sealmem.StateError, match="needs the GIL"):
        sealmem.open()


def test_a_collection_inside_a_call_lets_go_of_what_it_held():
    """Python cannot finish a tuple that something else still refers to."""
    usual = gc.get_threshold()
    with sealmem.open() as store:
        try:
            for number in range(300):
                gc.set_threshold(1 + number % 7)
                store[((number + 0.5, ((1.5,), (2.5,))),) * 3] = number
        finally:
            gc.set_threshold(*usual)
        assert sorted(store.values()) == list(range(300))
