"""Backups, and the stream of `export` and `import`."""

import io
import json
import os
import pickle
import subprocess
import sys
import threading
import time
import zlib
from fractions import Fraction
from functools import partial

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sealmem
from sealmem.store.copying import stream
from sealmem.store.copying.exporting import export_store
from sealmem.store.copying.importing import import_store
from tests.store import format_fixture
from tests.store.faulty_files import FaultyFiles, installed, without_syncs
from tests.store.support import (
    MODES,
    TINY,
    contents,
    folder_image,
    noise,
    python_environment,
    run_python,
    tuned,
)
from tests.store.test_commands import sealmem_command
from tests.store.test_types import KEYS, LOOKALIKES, VALUES


def exported(store):
    file = io.BytesIO()
    export_store(store._engine, file)
    return file.getvalue()


def imported(data, path):
    import_store(io.BytesIO(data), "the file", path, 1 << 20)


def stream_of(*items):
    """As another program would write it."""
    body = b"".join(map(msgpack.packb, ["sealmem export", *items]))
    rows = sum(isinstance(item, list) for item in items)
    return body + msgpack.packb({"rows": rows, "crc32": zlib.crc32(body)})


@pytest.fixture(params=["backup", "export"], scope="module")
def copy_of(request, tmp_path_factory):
    def copy(store, **options):
        path = tmp_path_factory.mktemp("copy")
        with without_syncs():
            if request.param == "backup":
                store.backup(path)
            else:
                imported(exported(store), path)
            result = sealmem.open(path, **options)
        result.check()
        return result

    return copy


def fill(store):
    store.update((key, noise(key, 20_000 if key == 7 else 100)) for key in range(200))
    users = store.create_table("users", ("id", "name"), "id", {"by_name": "name"})
    users.insert_many((number, f"user {number % 7}") for number in range(50))
    store.create_table("empty", "id", "id")
    return store


@settings(max_examples=40)
@given(st.lists(st.tuples(KEYS | st.sampled_from(LOOKALIKES), VALUES), max_size=12))
def test_every_type_of_key_and_value_is_copied_exactly(copy_of, pairs):
    with sealmem.open() as store:
        store.update([*pairs, (frozenset({1.5, "a"}), None)])
        table = store.create_table("t", ("value", "n", "key"), ("key", "n"), {"by_key": "key"})
        table.insert_many((value, n, key) for n, (key, value) in enumerate(pairs))
        with copy_of(store) as copy:
            assert repr(list(copy.items())) == repr(list(store.items()))
            assert repr(list(copy.table("t").scan("by_key"))) == repr(list(table.scan("by_key")))
            assert all(
                key in copy and (key, n) in copy.table("t") for n, (key, _) in enumerate(pairs)
            )


def test_values_larger_than_the_budget_and_the_streams_buffer(copy_of):
    with sealmem.open(memory="1MiB") as store:
        for key, size in enumerate([3 << 20, 5, 65_530, 65_540, 200_000, 5]):
            store.set(key, [noise(key, size), list(range(size % 70_000))], 1e6)
        store.create_table("t", ("id", "data"), "id").insert_many(store.items())
        with copy_of(store) as copy:
            assert contents(copy) == contents(store)


def test_expiries_added_columns_and_classes_are_copied_without_unpickling(copy_of, monkeypatch):
    with sealmem.open(pickle=True, when_full="drop") as store:
        store["cleared"] = 1
        store.clear()
        store.update({(Fraction, 1): Fraction(1, 3), 1.5: Fraction(2), len: b"\xd4\x0e"})
        for key, seconds in (("gone", 0), ("soon", 1000), (True, 1000), ("late", 5000)):
            store.set(key, noise(1, 20_000), seconds)
        columns = [f"c{n}" for n in range(15)]
        table = store.create_table("t", columns, "c0")
        table.insert(range(15))
        table.add_column("city", ("Natal",))
        table.insert(range(1, 17))
        table.add_column("share", Fraction(1, 2))
        table.add_index("by_city", "city")
        with monkeypatch.context() as patch:
            patch.setattr(pickle, "loads", None)
            copy = copy_of(store, pickle=True)
        with copy:
            assert contents(copy) == contents(store)
            assert (len(copy), copy[Fraction, 1], copy[len]) == (6, Fraction(1, 3), b"\xd4\x0e")
            assert exported(copy) == exported(store)
            copy.create_table("t", columns, "c0", exist_ok=True).insert(range(2, 17))
            assert [row.c0 for row in copy.table("t").scan("by_city")] == [1, 0, 2]
            later = time.time() + 2000
            monkeypatch.setattr(time, "time", lambda: later)
            assert (copy.expire(), "late" in copy) == (2, True)


@pytest.mark.parametrize("kind", [*MODES, "plain", "shared", "readonly", "format 1"])
def test_every_kind_of_store_is_copied(tmp_path, copy_of, kind):
    with tuned(TINY), without_syncs():
        if kind in MODES:
            store = fill(sealmem.open(overflow=kind, hot_rows=10))
        elif kind == "format 1":
            store = sealmem.open(format_fixture.FOLDER / "1-killed", readonly=True)
        else:
            fill(sealmem.open(tmp_path)).close()
            store = sealmem.open(tmp_path, shared=kind == "shared", readonly=kind == "readonly")
        with store, copy_of(store) as copy:
            assert (contents(copy), copy.tables()) == (contents(store), store.tables())


@pytest.mark.parametrize("shared", [False, True])
def test_a_backup_holds_up_no_writer_and_is_of_one_moment(tmp_path, shared):
    def write_from_another_thread():
        if any(tmp_path.glob("*.partial")):
            thread = threading.Thread(target=lambda: (store.clear(), store.compact()))
            thread.start()
            thread.join()

    with without_syncs(), fill(sealmem.open(tmp_path / "store", shared=shared)) as store:
        before, files = contents(store), FaultyFiles()
        files.before_step = write_from_another_thread
        with installed(files):
            store.backup(tmp_path / "copy")
        with sealmem.open(tmp_path / "copy") as copy:
            assert (contents(copy), len(store)) == (before, 0)


@pytest.mark.parametrize("error", [sealmem.StorageError, KeyboardInterrupt])
def test_a_backup_that_fails_at_any_step_leaves_nothing_or_all(tmp_path, error):
    with fill(sealmem.open()) as store:
        for step in range(1000):
            try:
                with installed(FaultyFiles({step}, error)):
                    store.backup(tmp_path / "copy")
            except error:
                if not os.listdir(tmp_path):
                    continue
            break
        assert (step > 10, os.listdir(tmp_path)) == (True, ["copy"])
        with sealmem.open(tmp_path / "copy") as copy:
            assert contents(copy) == contents(store)


def test_a_backup_refuses_what_it_cannot_do(tmp_path):
    with fill(sealmem.open(tmp_path / "store")) as store:
        (tmp_path / "file").write_text("mine")
        for taken in ("store", "file", "."):
            with pytest.raises(sealmem.StorageError, match="already exists"):
                store.backup(tmp_path / taken)
        with store.transaction(), pytest.raises(sealmem.StateError, match="inside a transaction"):
            store.backup(tmp_path / "copy")
        with pytest.raises(sealmem.InputError, match="cannot be empty"):
            store.backup("")
        store.compact()
        run = max((tmp_path / "store").glob("*.run"), key=os.path.getsize)
        with open(run, "r+b") as file:
            file.seek(500)
            file.write(b"damage")
        with pytest.raises(sealmem.CorruptionError, match=run.name):
            store.backup(tmp_path / "copy")
    assert sorted(os.listdir(tmp_path)) == ["file", "store"]


def test_a_copy_keeps_the_permissions_of_the_empty_folder(tmp_path):
    with fill(sealmem.open()) as store:
        for name, copy in (("1", store.backup), ("2", partial(imported, exported(store)))):
            (tmp_path / name).mkdir(0o700)
            copy(tmp_path / name)
            assert (tmp_path / name).stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize("shared", [False, True])
def test_a_backup_is_not_of_another_store_that_took_the_path(tmp_path, shared):
    with fill(sealmem.open(tmp_path / "store", shared=shared)) as store:
        (tmp_path / "store").rename(tmp_path / "moved")
        sealmem.open(tmp_path / "store").close()
        store.backup(tmp_path / "copy")
        with sealmem.open(tmp_path / "copy") as copy:
            assert contents(copy) == contents(store)


def test_arrays_are_imported_where_numpy_is_not_installed(tmp_path):
    with sealmem.open() as store:
        store.update(array=np.arange(3), scalar=np.float32(2))
        (tmp_path / "rows").write_bytes(data := exported(store))
    script = """
        import os, sys, sealmem
        from sealmem.cli.stores import import_
        sys.modules["numpy"] = None
        os.chdir(sys.argv[1])
        import_(["rows", "store"], standalone_mode=False)
        with sealmem.open("store") as store:
            try:
                store["array"]
            except sealmem.Error as error:
                print(error)
    """
    assert "install numpy" in run_python(script, tmp_path)
    with sealmem.open(tmp_path / "store") as copy:
        assert exported(copy) == data


@pytest.mark.parametrize("window", [32, 33, 41, 100])
def test_an_object_may_lie_anywhere_in_the_readers_window(tmp_path, monkeypatch, window):
    monkeypatch.setattr(stream, "_CHUNK", window)
    with sealmem.open() as store, without_syncs():
        for size in range(0, 300, 7):
            nested = {"text": "x" * size, "more": dict.fromkeys(range(size), (1.5, 1 << 40))}
            store.set(size, [bytes(size), nested, [[]] * size], 1e6 if size % 2 else None)
        imported(data := exported(store), tmp_path)
        with sealmem.open(tmp_path) as copy:
            assert exported(copy) == data


def test_the_stream_is_as_the_manual_says(tmp_path):
    table = {"name": "t", "columns": ["id", "name"], "key": ["id"], "indexes": {"by": ["name"]}}
    data = stream_of(
        {"version": 1, "tables": [table | {"defaults": [], "added_indexes": []}]},
        {"table": None},
        ["a", {"b": [1.5]}, {"expires": 4e9}],
        [[msgpack.ExtType(1, b"\0"), 1, 2], None],
        {"table": "t"},
        [1, "Ana"],
    )
    imported(data, tmp_path)
    with sealmem.open(tmp_path) as store:
        assert contents(store) == ({"a": {"b": [1.5]}, (1, 2): None}, {"t": [(1, "Ana")]})
        assert exported(store) == data


def test_a_stream_that_is_cut_or_changed_anywhere_is_refused(tmp_path):
    with sealmem.open() as store:
        store.set((1.5, "a"), {"b": {1}}, 1e6)
        store.create_table("t", ("id", "name"), "id", {"by": "name"}).insert((1, "Ana"))
        data = exported(store)
    cut = [data[:length] for length in range(len(data))]
    changed = [
        data[:at] + bytes([byte]) + data[at + 1 :]
        for at in range(len(data))
        for byte in (data[at] ^ 1, 0xDD)
    ]
    with without_syncs():
        for bad in {*cut, *changed, data + b"\0", data + data} - {data}:
            with pytest.raises(sealmem.InputError, match=r"^the file (cannot be imported|is not)"):
                imported(bad, tmp_path / "store")
            assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"table": None}, [[1], 2]], "cannot use as a key"),
        ([{"table": None}, [1]], "not a key, a value"),
        ([{"table": None}, [1, [msgpack.ExtType(8, b"\0"), 2025, 13, 1]]], "month must be"),
        ([{"table": None}, [1, 2, {"expires": -1}]], "cannot expire"),
        ([{"table": None}, [[msgpack.ExtType(14, b"\0"), b"."], 2]], "holds a pickle"),
        ([{"table": "t"}, [1]], "malformed"),
        ([{"table": "t"}, [1, {}]], "cannot be indexed"),
        ([{"table": "t"}, [1, [msgpack.ExtType(14, b"\0"), b"."]]], "pickle"),
        ([{"table": "other"}], "lacks 'other'"),
    ],
)
def test_a_whole_stream_of_rows_that_no_store_holds_is_refused(tmp_path, rows, message):
    table = {"name": "t", "columns": ["id", "name"], "key": ["id"], "indexes": {"by": ["name"]}}
    with without_syncs(), pytest.raises(sealmem.InputError, match=message):
        imported(stream_of({"version": 1, "tables": [table]}, *rows), tmp_path / "store")
    assert not os.listdir(tmp_path)


def test_the_commands_copy_a_store_that_is_open(tmp_path):
    path, file = tmp_path / "store", tmp_path / "rows.msgpack"
    with fill(sealmem.open(path, shared=True)) as store:
        assert sealmem_command("backup", path, tmp_path / "1").stdout == "250 rows copied\n"
        [report] = json.loads(sealmem_command("export", path, file, "--json").stdout)
        assert report == {"path": str(path), "file": str(file), "rows": 250}
        assert sealmem_command("import", file, tmp_path / "2").stdout == "250 rows imported\n"
        command = '"$0" -m sealmem export "$1" - | "$0" -m sealmem import - "$2"'
        arguments = ["sh", "-c", command, sys.executable, path, tmp_path / "3"]
        subprocess.run(arguments, env=python_environment(), check=True)
        assert sealmem_command("compact", path).returncode == 0
        for name in "123":
            with sealmem.open(tmp_path / name) as copy:
                assert contents(copy) == contents(store)


def test_the_commands_overwrite_nothing_and_refuse_other_files(tmp_path):
    path, file, foreign, newer = (tmp_path / name for name in ("store", "rows", "foreign", "newer"))
    with fill(sealmem.open(path)) as store:
        file.write_bytes(exported(store))
    foreign.write_bytes(pickle.dumps({1: 2}))
    newer.write_bytes(stream_of({"version": 2}))
    before = folder_image(path), foreign.read_bytes(), sorted(os.listdir(tmp_path))
    for arguments, message in (
        (("backup", path, path), "already exists"),
        (("export", path, foreign), "already exists"),
        (("export", path, tmp_path / "absent" / "rows"), "cannot write"),
        (("export", path, "-", "--json"), "name a file"),
        (("import", file, path), "already exists"),
        (("import", foreign, tmp_path / "new"), "is not a stream that `sealmem export` writes"),
        (("import", newer, tmp_path / "new"), "upgrade sealmem"),
    ):
        refused = sealmem_command(*arguments)
        assert (refused.returncode, refused.stdout, message in refused.stderr) == (2, "", True)
    assert (folder_image(path), foreign.read_bytes(), sorted(os.listdir(tmp_path))) == before


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer keeps memory")
def test_copies_stream_within_the_budget(tmp_path):
    script = """
        import os, sys, sealmem
        from sealmem.cli.stores import backup, export, import_
        from tests.store.shapes import mib
        os.chdir(sys.argv[1])
        start = mib("VmRSS:")
        with sealmem.open("store", memory="2MiB") as store:
            table = store.create_table("t", ("id", "name", "data"), "id", {"by_name": "name"})
            table.insert_many((n, str(n * 7919 % 1000), os.urandom(1500)) for n in range(20_000))
            store.backup("0")
        for step, command in enumerate((backup, export, import_)):
            command([str(step), str(step + 1), "--memory", "2MiB"], standalone_mode=False)
        print(mib("VmHWM:") - start)
    """
    *_, last, growth = run_python(script, tmp_path).splitlines()
    assert (last, float(growth) <= 1.1 * 2 + 8) == ("20,000 rows imported", True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer keeps memory")
def test_import_holds_two_copies_of_a_large_value(tmp_path):
    rows = ([key, [1, bytes(33 << 20)], {"expires": 4e9}] for key in range(2))
    (tmp_path / "rows").write_bytes(stream_of({"version": 1, "tables": []}, {"table": None}, *rows))
    script = """
        import os, sys
        from sealmem.cli.stores import import_
        from tests.store.shapes import mib
        os.chdir(sys.argv[1])
        start = mib("VmRSS:")
        import_(["rows", "store", "--memory", "1MiB"], standalone_mode=False)
        print(mib("VmHWM:") - start)
    """
    assert float(run_python(script, tmp_path).splitlines()[-1]) <= 1.1 + 8 + 2 * 33
