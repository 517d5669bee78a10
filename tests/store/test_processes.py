"""Real processes: killed, interrupted, forked, and measured."""

import os
import random
import signal
import subprocess
import sys
import time

import pytest

import sealmem
from tests.store.support import noise, python_command, python_environment, run_python

WRITER = """
    import itertools, os, random, sys
    import sealmem
    from sealmem.store import limits

    limits.tuning = limits.Tuning(smallest_file=8192, most_undo=15_000)  # for many checkpoints
    store = sealmem.open(sys.argv[1], memory="256KiB", hot_rows=20)
    table = store.create_table("t", ("id", "turn"), "id", {"by_turn": "turn"}, exist_ok=True)
    for turn in itertools.count(store.get("turn", 0) + 1):
        with store.transaction():
            for key in range(turn % 5, 100, 5):
                store[key] = turn, random.Random(turn).randbytes(300)
                table.upsert((key, turn))
            store.pop(("marker", turn - 1), None)
            store["marker", turn] = store["turn"] = turn
        os.write(1, b"%d\\n" % turn)
        if turn % 23 == 0:
            store.compact()
"""


def start(script, *arguments):
    command = python_command(script, *arguments)
    return subprocess.Popen(command, env=python_environment(), stdout=subprocess.PIPE)


def test_a_writer_killed_at_random_moments(tmp_path):
    chance = random.Random(1)
    for _ in range(25):
        with start(WRITER, tmp_path) as writer:
            acknowledged = [writer.stdout.readline() for _ in range(5)]
            with pytest.raises(sealmem.LockedError):
                sealmem.open(tmp_path)
            time.sleep(chance.random() * 0.05)
            writer.kill()
            last = int([*acknowledged, *writer.stdout][-1])
        with sealmem.open(tmp_path, readonly=chance.random() < 0.5) as store:
            store.check()
            turn = store["turn"]
            assert turn in (last, last + 1)
            turns = {key: turn - (turn - key) % 5 for key in range(100)}
            rows = {key: (written, noise(written, 300)) for key, written in turns.items()}
            assert dict(store.items()) == rows | {"turn": turn, ("marker", turn): turn}
            assert dict(store.table("t").scan("by_turn")) == turns


@pytest.mark.parametrize("durable", [False, True])
def test_ctrl_c_at_random_moments(tmp_path, durable):
    script = """
        import random, signal, sys, threading
        import sealmem
        from sealmem.store import limits

        limits.tuning = limits.Tuning(smallest_file=8192, most_undo=1800)
        store = sealmem.open(sys.argv[1] or None, memory="256KiB", hot_rows=20)
        store.update((key, (0, b"")) for key in range(200))
        signal.signal(signal.SIGALRM, signal.default_int_handler)

        # A function, since CPython 3.14 lets a signal at this loop's jump escape a `try` around it.
        def transfer_for_ever():
            while True:
                one, other = random.sample(range(200), 2)
                with store.transaction():
                    store[one] = store[one][0] + 1, random.randbytes(500)
                    store[other] = store[other][0] - 1, random.randbytes(500)
                if one == 0:
                    store.compact()

        for _ in range(300):
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.0001 + random.random() * 0.004)
                transfer_for_ever()
            except KeyboardInterrupt:
                pass
            checker = threading.Thread(target=store.check)  # which a lock left held would stop
            checker.start()
            checker.join()
        print(len(store), sum(balance for balance, _ in store.values()))
    """
    assert run_python(script, tmp_path if durable else "") == "200 0\n"


def test_a_killed_temporary_store_leaves_no_files(tmp_path):
    script = """
        import os, sys, time, sealmem
        store = sealmem.open(memory="256KiB", spill_dir=sys.argv[1])
        store.update((key, os.urandom(1000)) for key in range(3000))
        print(store.stats().disk_writes, flush=True)
        time.sleep(60)
    """
    with start(script, tmp_path) as process:
        assert int(process.stdout.readline()) > 0
        process.send_signal(signal.SIGKILL)
    assert not os.listdir(tmp_path)


def test_exiting_without_closing_is_a_clean_close(tmp_path):
    script = "import sys, sealmem; s = sealmem.open(sys.argv[1], record=sys.argv[2]); s[1] = 2"
    run_python(script, tmp_path / "store", tmp_path / "log.csv")
    with sealmem.open(tmp_path / "store") as store:
        assert (store.stats().disk_reads, store[1]) == (0, 2)
    assert (tmp_path / "log.csv").read_text() == "op,table,key\nw,,1\n"


@pytest.mark.parametrize("durable", [False, True])
def test_a_forked_child_cannot_use_or_harm_the_store(tmp_path, durable):
    script = """
        import os, sys, sealmem
        store = sealmem.open(sys.argv[1] or None, hot_rows=5, overflow="disk")
        store.update((key, os.urandom(500)) for key in range(500))
        before = dict(store.items())
        with store.transaction():
            store[0] = before[0] = "in a transaction"
            if os.fork() == 0:
                try:
                    store[1]
                except sealmem.Error as error:
                    print(error)
                store.close()
                sys.exit()
            os.wait()
        store.check()
        print(dict(store.items()) == before)
        try:
            sealmem.open(sys.argv[1] or None)
        except sealmem.LockedError:
            print("locked")
    """
    lines = run_python(script, tmp_path if durable else "").splitlines()
    assert "belongs to the parent process" in lines[0]
    assert lines[1:] == ["True", *["locked"] * durable]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer keeps memory")
@pytest.mark.parametrize("way", ["store.clear()", "store.resize('2MiB')", "store.close()"])
def test_the_process_holds_the_budget_and_gets_it_back(way):
    script = f"""
        import os, random, sealmem

        def mib(field):
            return int(open("/proc/self/status").read().split(field)[1].split()[0]) / 1024

        start, data = mib("VmRSS:"), os.urandom(7000)
        store = sealmem.open(memory="32MiB")
        for longest in (100, 7000, 500):
            for key in range(30_000):
                store[key] = data[: random.randrange(longest)]
        {way}
        print(mib("VmHWM:") - start, mib("VmRSS:") - start)
        store.close()
        print(mib("VmRSS:") - start)
    """
    peak, left, closed = map(float, run_python(script).split())
    assert 25 < peak <= 1.1 * 32 + 8
    assert left < 6
    if "clear" in way:
        assert left - closed < 1
