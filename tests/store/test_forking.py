"""Shared and read-only handles that go to another process, by a fork or in a pickle."""

import select

import pytest

import sealmem
from tests.store.support import run_python

FORKING = """
        import os, sys, threading, traceback, sealmem

        def in_child(action):
            if (child := os.fork()) == 0:
                try:
                    action()
                except BaseException:
                    traceback.print_exc()
                os._exit(0)
            return child

        writer = sealmem.open(sys.argv[1], shared=True, memory="1MiB", timeout=20)
        writer.create_table("t", ("id", "name"), "id", {"by_name": "name"}).insert((1, "Ana"))
        writer.update((key, bytes(100)) for key in range(3000))
"""


@pytest.mark.parametrize("kind", ["shared", "readonly"])
def test_a_handle_and_its_tables_survive_forks(tmp_path, kind):
    script = """
        store = sealmem.open(sys.argv[1], **{sys.argv[2]: True})
        store.resize("3MiB")
        table, scan = store.table("t"), store.scan()
        next(scan)

        def read():
            assert (table[1].name, len(store)) == ("Ana", 3000)
            assert store.stats().memory_budget == 3 << 20
            writer.table("t").insert((os.getpid(), "a child"))
            assert table[os.getpid()].name == "a child"
            try:
                next(scan)
            except RuntimeError as error:
                print(error, flush=True)

        def fork_again():
            os.waitpid(in_child(read), 0)
            read()
            os.waitpid(in_child(read), 0)
            store.close()

        for action in (read, fork_again, store.close):
            os.waitpid(in_child(action), 0)
        store.check()
        print(len(list(table.scan("by_name", prefix="a child"))), next(scan)[0])
    """
    *errors, last = run_python(FORKING + script, tmp_path, kind).splitlines()
    assert (last, ["forked during a scan" in error for error in errors]) == ("4 1", [True] * 4)


@pytest.mark.parametrize("rows", [1, 3000])
def test_a_fork_inside_a_transaction_leaves_it_to_the_parent(tmp_path, rows):
    script = """
        has_read, tells = os.pipe()
        try:
            with writer.transaction():
                writer.update(dict.fromkeys(range(int(sys.argv[2])), os.urandom(500)))
                if (child := os.fork()) == 0:
                    assert writer[0] == bytes(100)
                    os.write(tells, b".")
                    writer["child"] = 1  # which waits for the parent's commit
                    assert len(writer[0]) == 500
                else:
                    os.close(tells)
                    os.read(has_read, 1)
                    assert "child" not in writer
        except sealmem.StateError as error:
            print(error)
            sys.exit()
        os.wait()
        writer.check()
        print(writer["child"], len(writer[0]))
    """
    error, last = run_python(FORKING + script, tmp_path, rows).splitlines()
    assert ("fork" in error, last) == (True, "1 500")


def test_a_child_that_outlives_a_killed_parent_keeps_none_of_its_locks(tmp_path, processes):
    script = """
        with writer.transaction():
            in_child(lambda: (print(flush=True), sys.stdin.read()))
            sys.stdin.read()
    """
    parent = processes.script(FORKING + script, tmp_path)
    parent.stdout.readline()
    parent.kill()
    parent.wait()
    with sealmem.open(tmp_path, shared=True, timeout=0) as store:
        store[1] = 1
    sealmem.open(tmp_path).close()
    assert not select.select([parent.stdout], [], [], 0)[0]  # the child is still there
    parent.stdin.close()
    parent.stdout.read()


def test_forks_while_other_threads_use_the_store(tmp_path):
    script = """
        import warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        reader, done = sealmem.open(sys.argv[1], readonly=True, memory="256KiB"), threading.Event()

        def count():
            with writer.transaction():
                writer["count"] = writer["copy"] = writer.get("count", 0) + 1
                writer[writer["count"] % 3000] = os.urandom(3000)

        def read():
            with reader.transaction():
                assert reader.get("count") == reader.get("copy")
                assert len(reader[reader.get("count", 0) * 7 % 3000]) in (100, 3000)

        def repeat(action):
            while not done.wait(0):
                action()

        def reopen():
            sealmem.open(sys.argv[1], shared=True).close()

        def work():
            count(), read()
            writer["child", os.getpid()] = 1

        threads = [threading.Thread(target=repeat, args=[one]) for one in (count, read, reopen)]
        for thread in threads:
            thread.start()
        statuses = {os.waitpid(in_child(work), 0)[1] for _ in range(20)}
        done.set()
        for thread in threads:
            thread.join()
        writer.check()
        print(statuses, len(list(reader.scan(prefix=("child",)))))
    """
    assert run_python(FORKING + script, tmp_path) == "{0} 20\n"


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_handles_and_tables_go_to_a_pool(tmp_path, method):
    script = """
        import multiprocessing, operator, os, sys, sealmem
        os.chdir(sys.argv[1])
        store = sealmem.open("relative", shared=True)
        table, reader = store.create_table("t", "id", "id"), sealmem.open("relative", readonly=True)
        os.chdir("/")
        with multiprocessing.get_context(sys.argv[2]).Pool(2) as pool:
            pool.starmap(operator.setitem, [(store, key, -key) for key in range(8)])
            pool.map(operator.methodcaller("upsert", (1,)), [table] * 2)
            print(pool.starmap(operator.getitem, [(reader, 7), (reader.table("t"), 1)]), len(store))
    """
    assert run_python(script, tmp_path, method) == "[-7, Row(id=1)] 8\n"


def test_a_child_does_not_take_its_warm_block_for_the_parents(tmp_path):
    script = """
        import os, sys, sealmem
        options = {"overflow": "compress", "policy": "lru", "hot_rows": 1}
        store = sealmem.open(sys.argv[1], shared=True, **options)
        store.update({0: "parent", 1: "parent"})
        store.peek(0)
        if os.fork() == 0:
            store.clear()
            store.update({100: "child", 101: "child"})
            print(100 in store, flush=True)
            os._exit(0)
        os.wait()
    """
    assert run_python(script, tmp_path) == "True\n"
