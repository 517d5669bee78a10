"""Opening and closing: locks, forks, exits, Ctrl-C and the garbage collector."""

import copy
import errno
import fcntl
import gc
import inspect
import itertools
import os
import pickle
import signal
import sys

import pytest

import sealmem
from sealmem import BufferPool, LockedError, StorageError
from sealmem.analysis import LogOptions
from tests.pool.helpers import PAGE, filled, on_disk, run_python


def test_a_second_opener_is_refused_and_harms_nothing(path, tmp_path, open_pool):
    pool = open_pool(1, record=tmp_path / "log.csv")
    pool.put(0, filled(1))
    pool.flush()
    with pytest.raises(LockedError, match=r"already open in this process.*close\(\) it first"):
        open_pool(1, record=tmp_path / "log.csv")
    other = run_python("import sealmem, sys; sealmem.BufferPool(sys.argv[1])", path)
    assert "LockedError" in other.stderr
    assert "already open in another process" in other.stderr
    assert (tmp_path / "log.csv").read_text() == "op,table,key\nw,,0\n"
    pool.close()
    assert open_pool(1).get(0) == filled(1)


def test_a_forked_child_cannot_use_the_pool_and_leaves_it_alone(path):
    done = run_python(
        """
        import os, sealmem, sys
        pool = sealmem.BufferPool(sys.argv[1], 2, 512)
        pool.put(0, b"x" * 512)
        if os.fork() == 0:
            try:
                pool.get(0)
            except sealmem.Error as error:
                print(error)
            sys.exit()
        os.wait()
        print(os.path.getsize(sys.argv[1]))
        try:
            sealmem.BufferPool(sys.argv[1])
        except sealmem.LockedError:
            print("locked")
        """,
        path,
    )
    refusal = "this pool belongs to the parent process; open one after the fork"
    assert (done.stdout.splitlines(), done.stderr) == ([refusal, "0", "locked"], "")
    assert path.read_bytes() == b"x" * PAGE


def test_exiting_without_close_saves_the_pages(path):
    done = run_python(
        """
        import sealmem, sys
        pool = sealmem.BufferPool(sys.argv[1], 2, 512)
        with pool.pin(0, write=True) as page:
            kept = page[:]
        kept[:] = b"x" * 512
        """,
        path,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert path.read_bytes() == b"x" * PAGE


def test_dropped_pools_save_their_pages_and_leave_no_descriptor(path, tmp_path, disk):
    gc.collect()
    descriptors = len(os.listdir("/dev/fd"))
    for page in range(200):
        BufferPool(path, 2, PAGE, record=tmp_path / "log.csv").put(page, filled(page))
    assert len(os.listdir("/dev/fd")) == descriptors
    assert path.read_bytes() == b"".join(map(filled, range(200)))


def test_a_dropped_pool_that_cannot_flush_says_so_and_unlocks(path, disk, monkeypatch):
    reported = []
    monkeypatch.setattr(sys, "unraisablehook", lambda event: reported.append(event.exc_type))
    disk.fail("write")
    BufferPool(path, 1, PAGE).put(0, filled(1))
    assert reported == [StorageError]
    BufferPool(path).close()


def test_a_pool_that_its_own_callback_refers_to_is_still_collected(path):
    class Database:
        def __init__(self):
            self.pool = BufferPool(path, 1, PAGE, before_write=self.sync_log)

        def sync_log(self, pages):
            announced.extend(pages)

    announced = []
    Database().pool.put(0, filled(1))
    gc.collect()
    assert (announced, path.read_bytes()) == ([0], filled(1))
    BufferPool(path).close()


def test_closing_unlocks_while_a_child_still_has_the_descriptor(path):
    done = run_python(
        """
        import os, sys
        wait_here, release = os.pipe()
        # Registered first, so the child stops before the pool's own handler closes the file.
        os.register_at_fork(after_in_child=lambda: os.read(wait_here, 1))
        import sealmem
        pool = sealmem.BufferPool(sys.argv[1])
        if os.fork() == 0:
            os._exit(0)
        try:
            pool.close()
            sealmem.BufferPool(sys.argv[1]).close()
        finally:
            os.write(release, b"x")
            os.wait()
        """,
        path,
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_a_file_system_that_refuses_locks_is_named(path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.raises(StorageError, match=r"cannot lock .*pages\.db: No locks available"):
        BufferPool(path)


def test_ctrl_c_at_any_point_of_opening_or_closing_leaves_the_file_unlocked(path, tmp_path):
    """Only Python code notices Ctrl-C, so each function that the pool calls gets it in turn."""

    def interrupt(frame, event, argument):
        if event == "call" and next(calls) == chosen:
            raise KeyboardInterrupt

    def use():
        with BufferPool(path, 2, PAGE, record=tmp_path / "log.csv") as pool:
            pool.put(0, filled(1))
            written.append(True)
            kept.append(pool)

    kept, written = [], []
    use()  # so that nothing is left to import
    chosen = -1
    while True:
        chosen += 1
        path.unlink(missing_ok=True)
        calls, written = itertools.count(), []
        gc.collect(0)
        sys.setprofile(interrupt)
        try:
            use()
        except KeyboardInterrupt as error:
            kept.append(error)  # as a notebook keeps the traceback
        else:
            break
        finally:
            sys.setprofile(None)
        with BufferPool(path, 2, PAGE) as pool:
            assert pool.get(0) == filled(len(written))
    assert chosen > 20


@pytest.mark.parametrize("call", ["write", "sync"])
def test_ctrl_c_during_the_last_flush_is_raised_once_the_pool_is_closed(path, disk, call):
    def interrupt_once():
        disk.mend()
        signal.raise_signal(signal.SIGINT)

    pool = BufferPool(path, 2, PAGE)
    disk.before[call] = interrupt_once
    with pytest.raises(KeyboardInterrupt), pool:
        pool.put(0, filled(1))
    assert pool.closed
    assert path.read_bytes() == filled(1)


def test_a_signal_handler_may_close_the_pool_during_a_long_flush(path):
    done = run_python(
        """
        import sealmem, signal, sys
        pool = sealmem.BufferPool(sys.argv[1], 100_000, 64)
        for page in range(100_000):
            pool.put(2 * page, b"x" * 64)

        def close_if_begun(*_):
            if 0 < pool.stats().disk_writes < 100_000:
                signal.setitimer(signal.ITIMER_REAL, 0)
                pool.close()

        signal.signal(signal.SIGALRM, close_if_begun)
        signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
        try:
            pool.flush(sync=False)
        except sealmem.StateError as error:
            print(error)
        """,
        path,
    )
    assert (done.stdout, done.stderr) == ("the pool is closed\n", "")
    assert path.read_bytes().count(b"x") == 100_000 * 64


def test_the_collector_is_never_switched_off(disk, open_pool):
    seen = []
    disk.before = dict.fromkeys(("read", "write", "sync"), lambda: seen.append(gc.isenabled()))
    pool = open_pool(1)
    pool.put(0, filled(1))
    pool.get(1)
    pool.flush()
    assert seen == [True] * 3


@pytest.mark.parametrize("sync", [False, True])
@pytest.mark.parametrize("policy", ["auto", "s2q", "fbarc"])
def test_finalizers_may_call_the_pool_whenever_a_collection_starts(
    path, tmp_path, open_pool, policy, sync
):
    class Handle:
        def __init__(self, page):
            self.page, self.cycle = page, self

        def __del__(self):
            pool.put(self.page, filled(self.page))

    pool = open_pool(3, policy, record=tmp_path / "log.csv")
    usual = gc.get_threshold()
    try:
        for page in range(2, 1500):
            gc.set_threshold(1 + page % 5, 1, 10**9)
            Handle(page)
            with pool.pin(page % 2, write=True):
                pool.get_many(range(page % 4))
            if page % 51 == 0:
                Handle(page)
                pool.flush(sync=sync)
    finally:
        gc.set_threshold(*usual)
    gc.collect()
    pool.close()
    assert all(on_disk(path, page) == filled(page) for page in range(2, 1500))
    assert (tmp_path / "log.csv").read_text().count("w,") == 2 * 1498 + 1499 // 51


@pytest.mark.parametrize("duplicate", [pickle.dumps, copy.copy, copy.deepcopy])
def test_pickling_a_pool_says_what_to_do(open_pool, duplicate):
    with pytest.raises(TypeError, match="pass its path and open it there"):
        duplicate(open_pool(1))


def test_a_readonly_pool_reads_and_changes_nothing(path, open_pool):
    path.write_bytes(filled(1) + b"end")
    pool = open_pool(1, readonly=True)
    for call in (lambda: pool.put(0, filled(2)), lambda: pool.pin(0, write=True), pool.allocate):
        with pytest.raises(StorageError, match="readonly=True"):
            call()
    with pool.pin(0) as page:
        assert page == filled(1)
    assert pool.get_many([1, 2]) == [b"end".ljust(PAGE, b"\0"), bytes(PAGE)]
    pool.flush()
    pool.close()
    assert pool.readonly
    assert path.read_bytes() == filled(1) + b"end"


def test_readonly_pools_share_a_file_with_each_other_only(path, open_pool):
    with open_pool(1), pytest.raises(LockedError):
        open_pool(1, readonly=True)
    with open_pool(1, readonly=True), open_pool(1, readonly=True), pytest.raises(LockedError):
        open_pool(1)


def test_a_readonly_pool_needs_a_file_that_exists(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path / "missing", tmp_path, tmp_path / "pipe"):
        with pytest.raises(StorageError, match=path.name):
            BufferPool(path, readonly=True)
    assert not (tmp_path / "missing").exists()


def test_every_call_has_a_signature_whose_arguments_are_documented(path):
    methods = [getattr(BufferPool, name) for name in dir(BufferPool) if not name.startswith("_")]
    for call in (BufferPool, sealmem.replay, *filter(callable, methods)):
        for name in inspect.signature(call).parameters.keys() - {
            "self",
            *LogOptions.__annotations__,
        }:
            assert f" {name}: " in call.__doc__, (call, name)
    written_out = inspect.signature(BufferPool).bind(path)
    written_out.apply_defaults()
    with BufferPool(**written_out.arguments) as pool:
        described = repr(pool)
    with BufferPool(path) as pool:
        assert repr(pool) == described


def test_frames_take_memory_only_as_they_are_used(path):
    script = """
        import resource, sys, sealmem
        pool = sealmem.BufferPool(sys.argv[1], 262_144)
        pool.get(0)
        with open("/proc/self/statm") as status:
            print(int(status.read().split()[1]) * resource.getpagesize())
    """
    assert int(run_python(script, path).stdout) < 256 << 20
