"""A fork made in C, as a web server's, runs none of Python's hooks."""

import shutil
import signal
import socket
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sealmem
from tests.store.support import python_environment, run_python

PRELUDE = """
    import ctypes, os, sys, sealmem
    path, fork = sys.argv[1], ctypes.PyDLL(None).fork
"""


def test_workers_keep_every_commit(tmp_path):
    script = """
    store, workers = sealmem.open(path, shared=True), []
    for worker in range(4):
        if (child := fork()) == 0:
            store.update({(worker, n): n for n in range(2000)})
            sys.exit()
        workers.append(child)
    print([os.waitpid(child, 0)[1] for child in workers], len(store))
    store.check()
    """
    assert run_python(PRELUDE + script, tmp_path) == "[0, 0, 0, 0] 8000\n"


@pytest.mark.parametrize(
    "first", ["store[1] = 2", "len(store)", "store.close()", "del store", "sealmem.open()", "pass"]
)
@pytest.mark.parametrize("durable", [False, True])
def test_a_child_leaves_a_plain_store_to_its_parent(tmp_path, first, durable):
    script = f"""
    store = sealmem.open(path if {durable} else None, memory="256KiB")
    store.update({{key: bytes([key % 256]) + os.urandom(999) for key in range(2000)}})
    before = sorted(os.listdir(path))
    if fork() == 0:
        try:
            {first}
        except sealmem.StateError as error:
            print("belongs to the parent" in str(error))
        sys.exit()
    assert os.wait()[1] == 0 and sorted(os.listdir(path)) == before
    store.check()
    try:
        sealmem.open(path)
    except sealmem.LockedError:
        print("locked")
    """
    is_refused = first.startswith(("store[", "len"))
    assert run_python(PRELUDE + script, tmp_path) == "True\n" * is_refused + "locked\n" * durable


def test_a_transaction_stays_with_the_parent(tmp_path):
    script = """
    store = sealmem.open(path, shared=True)
    try:
        with store.transaction():
            store["count"] = 1
            if child := fork():
                os.wait()
    except sealmem.StateError:
        print("refused", dict(store))
    if child:
        print(dict(store))
    """
    assert run_python(PRELUDE + script, tmp_path) == "refused {}\n{'count': 1}\n"


@pytest.mark.parametrize("first", ["pool.get(0)", "pool.close()", "del pool", "pass"])
def test_a_child_leaves_a_pool_to_its_parent(tmp_path, first):
    script = f"""
    pool = sealmem.BufferPool(path, 4)
    pool.put(0, bytes([1]) * pool.page_size)
    if fork() == 0:
        try:
            {first}
        except sealmem.StateError as error:
            print("belongs to the parent" in str(error))
        sys.exit()
    print(os.wait()[1], os.path.getsize(path))
    """
    assert run_python(PRELUDE + script, tmp_path / "db") == "True\n" * ("get" in first) + "0 0\n"


@pytest.mark.parametrize("shared", [False, True])
def test_an_idle_child_keeps_no_lock_of_a_parent_that_died(tmp_path, processes, shared):
    script = f"""
    store = sealmem.open(path, shared={shared})
    with store.transaction():
        if fork() == 0:
            print(flush=True)
            sys.stdin.read()
        os._exit(0)
    """
    parent = processes.script(PRELUDE + script, tmp_path)
    parent.stdout.readline(), parent.wait()
    with sealmem.open(tmp_path, shared=shared, timeout=1) as store:
        store["free"] = True


APPLICATION = """
    import os, sealmem

    store = sealmem.open("store", shared=True)

    def application(environment, start):
        for number in range(50):
            store[environment["PATH_INFO"], number] = os.getpid()
        with store.transaction():
            store["visits"] = store.get("visits", 0) + 1
        start("200 OK", [])
        return [b"stored"]
"""


def test_under_uwsgi_with_its_default_settings(tmp_path, monkeypatch):
    uwsgi = shutil.which("uwsgi", path=Path(sys.executable).parent)
    if uwsgi is None:
        pytest.skip("uwsgi is not installed beside this Python")

    def visit(number):
        with socket.socket(socket.AF_UNIX) as client:
            client.connect("http")
            client.sendall(b"GET /%d HTTP/1.0\r\n\r\n" % number)
            return client.makefile("rb").read().endswith(b"stored")

    monkeypatch.chdir(tmp_path)
    Path("app.py").write_text(textwrap.dedent(APPLICATION))
    flags = ["--master", "--processes", "4", "--http-socket", "./http", "--wsgi-file", "app.py"]
    with subprocess.Popen(
        [uwsgi, *flags, "--home", sys.prefix], env=python_environment()
    ) as server:
        try:
            while not Path("store").exists() and server.poll() is None:
                time.sleep(0.05)
            with ThreadPoolExecutor(8) as clients:
                assert all(clients.map(visit, range(400)))
        finally:
            server.send_signal(signal.SIGQUIT)
    with sealmem.open("store", readonly=True) as store:
        assert (store["visits"], len(store)) == (400, 20_001)
        assert len(set(store.values())) > 2
        store.check()
