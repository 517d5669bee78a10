"""Files that go, or are replaced, behind a store's back; and a system that cannot map them."""

import os
import shutil
import signal
import subprocess

import pytest

import sealmem
from tests.store.support import (
    folder_image,
    noise,
    python_command,
    python_environment,
    run_python,
)

SMALL_ROWS = {key: key for key in range(100)}
NO_SHARED_MAPPINGS = r"""
#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>
void *mmap64(void *at, size_t size, int access, int flags, int file, off_t offset) {
    if (flags & 1 && file >= 0) return errno = ENODEV, (void *)-1;
    return (void *)syscall(SYS_mmap, at, size, access, flags, file, offset);
}
void *mmap(void *, size_t, int, int, int, off_t) __attribute__((alias("mmap64")));
"""


@pytest.fixture
def without_a_value(tmp_path):
    """A killed store with 100 commits after one whose large value is gone."""
    script = """
        import os, sys, sealmem
        store = sealmem.open(sys.argv[1])
        store["before"], store["large"] = 1, os.urandom(50_000)
        store.update({key: key for key in range(100)})
        os._exit(0)
    """
    run_python(script, tmp_path / "store")
    next((tmp_path / "store").glob("*.values")).unlink()
    return tmp_path / "store"


def check_salvage(path):
    report = sealmem.salvage(path, path.with_name("saved"))
    assert "is missing" in report.damage[0]
    with sealmem.open(path.with_name("saved")) as saved:
        assert dict(saved) == {"before": 1, **SMALL_ROWS}


@pytest.mark.parametrize("options", [{}, {"shared": True}, {"readonly": True}])
def test_without_a_restart_a_missing_value_is_damage(without_a_value, options):
    with pytest.raises(sealmem.CorruptionError, match=r"values is missing.*100 later commits"):
        sealmem.open(without_a_value, **options)
    check_salvage(without_a_value)


@pytest.mark.parametrize("options", [{}, {"shared": True}, {"readonly": True}])
def test_after_a_restart_a_warning_counts_the_commits(without_a_value, monkeypatch, options):
    monkeypatch.setattr("sealmem.disk.signal.boot_id", lambda: "another")
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match=r"values is missing.*100 later commits"):
            store = sealmem.open(without_a_value, **options)
        with store:
            assert dict(store) == {"before": 1}
    check_salvage(without_a_value)


@pytest.mark.parametrize("shared", [False, True])
def test_a_write_gives_those_commits_up(without_a_value, monkeypatch, shared):
    monkeypatch.setattr("sealmem.disk.signal.boot_id", lambda: "another")
    with pytest.warns(RuntimeWarning), sealmem.open(without_a_value, shared=shared) as store:
        store["after"] = 2
    with sealmem.open(without_a_value) as store:
        assert dict(store) == {"before": 1, "after": 2}


@pytest.mark.parametrize("shared", [False, True])
def test_a_new_value_cannot_pass_for_the_missing_one(without_a_value, monkeypatch, shared):
    monkeypatch.setattr("sealmem.disk.signal.boot_id", lambda: "another")
    for _ in range(2):
        with pytest.warns(RuntimeWarning):
            store = sealmem.open(without_a_value, shared=shared)
        assert dict(store) == {"before": 1}
        unfinished = store.transaction()
        unfinished.__enter__()
        store["other"] = noise(1, 50_000)
        store._engine.let_go_of_files()


def test_reading_a_cache_leaves_those_commits_for_a_salvage(without_a_value, monkeypatch):
    monkeypatch.setattr("sealmem.disk.signal.boot_id", lambda: "another")
    with pytest.warns(RuntimeWarning), sealmem.open(without_a_value, when_full="drop") as cache:
        assert cache["before"] == 1
    check_salvage(without_a_value)


def test_a_journal_that_was_cut_without_a_restart_gets_a_warning(tmp_path):
    store = sealmem.open(tmp_path)
    store.update(SMALL_ROWS)
    store._engine.let_go_of_files()
    [journal] = tmp_path.glob("*.journal")
    os.truncate(journal, journal.stat().st_size // 2)
    with pytest.warns(RuntimeWarning, match="is cut or damaged"), sealmem.open(tmp_path) as store:
        assert 0 < len(store) < 100


def test_a_backup_that_is_copied_over_an_open_store_is_left_alone(tmp_path):
    old = sealmem.open(tmp_path / "store")
    old["kept"] = 1
    old.backup(tmp_path / "backup")
    for _ in range(3):  # so that its files have other names than the backup's
        old["later"] = 2
        old.compact()
    shutil.copytree(tmp_path / "backup", tmp_path / "store", dirs_exist_ok=True)
    for call in (lambda: old.set("lost", 3), old.flush, old.close):
        with pytest.raises(sealmem.StorageError, match="replaced"):
            call()
    with sealmem.open(tmp_path / "store") as store:
        assert dict(store) == {"kept": 1}


def test_damage_before_whole_commits_is_not_taken_for_a_torn_tail(tmp_path):
    store = sealmem.open(tmp_path)
    store.update({"first": "damage me", **SMALL_ROWS})
    store._engine.let_go_of_files()
    [journal] = tmp_path.glob("*.journal")
    journal.write_bytes(journal.read_bytes().replace(b"damage me", b"damaged!!"))
    with pytest.raises(sealmem.CorruptionError, match=r"damaged at offset.*100 later commits"):
        sealmem.open(tmp_path)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("way", ["moved aside", "removed", "emptied and filled"])
def test_the_next_write_after_a_backup_is_restored_is_an_error(tmp_path, shared, way):
    path, backup = tmp_path / "store", tmp_path / "backup"
    old = sealmem.open(path, shared=shared)
    old["kept"] = 1
    old.backup(backup)
    old["later"] = 2
    if way == "emptied and filled":
        for file in path.iterdir():
            file.unlink()
    else:
        path.rename(tmp_path / "aside") if way == "moved aside" else shutil.rmtree(path)
    shutil.copytree(backup, path, dirs_exist_ok=True)
    for call in (
        lambda: old.set("lost", 3),
        lambda: old.set("large", noise(1, 50_000)),
        old.compact,
    ):
        with pytest.raises(sealmem.StorageError, match="replaced"):
            call()
        if shared and way == "emptied and filled":  # it then follows the files that are there
            break
    old._engine.let_go_of_files()
    assert folder_image(path) == folder_image(backup)


@pytest.mark.parametrize("options", [{"shared": True}, {"readonly": True}])
def test_no_handle_joins_those_whose_signal_was_removed(tmp_path, options):
    path = tmp_path / "store"
    with sealmem.open(path, shared=True) as one, sealmem.open(path, shared=True) as other:
        (path / "sealmem.signal").unlink()
        for _ in range(2):
            with pytest.raises(sealmem.StorageError, match="was removed while the store was open"):
                sealmem.open(path, **options)
        one["a"], other["b"] = 1, 2
        assert dict(one) == dict(other) == {"a": 1, "b": 2}
        one.backup(tmp_path / "backup")
    for folder in (path, tmp_path / "backup"):
        with sealmem.open(folder, **options) as store:
            assert dict(store) == {"a": 1, "b": 2}


@pytest.mark.parametrize("shared", [False, True])
def test_emptying_the_signal_loses_nothing(tmp_path, shared):
    script = """
        import itertools, os, sys, sealmem
        path, shared = sys.argv[1], sys.argv[2] == "True"
        writers = [sealmem.open(path, shared=shared) for _ in range(1 + shared)]
        reader, keys = sealmem.open(path, readonly=True), itertools.count()
        for first in (reader, *writers, None):
            for inside in (False, True):
                if inside:
                    with writers[0].transaction():
                        writers[0][next(keys)] = 1
                        os.truncate(path + "/sealmem.signal", 0)
                else:
                    os.truncate(path + "/sealmem.signal", 0)
                if first is not None:
                    len(first)
                for writer in writers[::-1] * 2:
                    writer[key := next(keys)] = 1
                    assert [len(one) for one in (reader, *writers)] == [key + 1] * (2 + shared)
        print(key + 1)
    """
    count = int(run_python(script, tmp_path, shared))
    with sealmem.open(tmp_path) as store:
        assert list(store) == list(range(count))
        store.check()


def test_a_bus_error_elsewhere_still_ends_the_process(tmp_path):
    script = """
        import mmap, sys, tempfile, sealmem
        store, file = sealmem.open(sys.argv[1]), tempfile.TemporaryFile()
        file.truncate(10)
        mapped = mmap.mmap(file.fileno(), 10)
        file.truncate(0)
        mapped[0]
    """
    command = python_command(script, tmp_path)
    done = subprocess.run(command, env=python_environment(), capture_output=True)
    assert done.returncode == -signal.SIGBUS or b"AddressSanitizer: BUS" in done.stderr


def test_without_shared_mappings_one_writer_and_its_readers_work(tmp_path, monkeypatch):
    shim = tmp_path / "shim.so"
    command = ["cc", "-shared", "-fPIC", "-x", "c", "-o", shim, "-"]
    subprocess.run(command, input=NO_SHARED_MAPPINGS, text=True, check=True)
    monkeypatch.setenv("LD_PRELOAD", f"{os.environ.get('LD_PRELOAD', '')} {shim}".strip())
    script = """
        import sys, sealmem
        path = sys.argv[1]
        with sealmem.open(path) as store, sealmem.open(path, readonly=True) as reader:
            for key in range(1000):
                store[key] = bytes(2000)
                assert key in reader
            store.backup(path + "-copy")
        try:
            sealmem.open(path, shared=True)
        except sealmem.StorageError as error:
            print(error)
    """
    assert "needs a file system with shared mappings" in run_python(script, tmp_path / "store")
    with sealmem.open(tmp_path / "store-copy") as copy:
        assert len(copy) == 1000
