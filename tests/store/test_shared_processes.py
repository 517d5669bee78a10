"""A store shared by real processes: killed, kept waiting, measured, and refused."""

import os
import random
import shutil
import subprocess
import sys
import time

import pytest

import sealmem
from tests.store import bank
from tests.store.support import folder_image, python_command, python_environment, run_python


def lines_left(process):
    return [int(line) for line in process.stdout.read().split()]


@pytest.mark.parametrize(
    ("tuning", "options", "kills"),
    [
        ("usual", {}, 4),
        ("tiny", {"memory": "256KiB", "hot_rows": 10}, 5),
        ("small", {"memory": "256KiB", "durability": "power", "max_disk": "2MiB"}, 3),
    ],
)
def test_four_writers_killed_at_random(tmp_path, processes, tuning, options, kills):
    path, settings, chance = tmp_path / "bank", (tuning, options), random.Random(tuning)
    tellers = {name: processes.clerk("teller", path, settings, name) for name in "abcd"}
    acknowledged = {name: int(teller.stdout.readline()) for name, teller in tellers.items()}
    auditors = [processes.clerk("auditor", path, settings, name) for name in "xy"]
    assert [auditor.stdout.readline() for auditor in auditors] == [b"0\n"] * 2
    with sealmem.open(path, readonly=True) as reader:
        for turn in range(kills):
            time.sleep(chance.random() * 0.1)
            # Several at once, since at most one of them has the turn.
            victims = chance.sample(sorted(tellers), chance.choice([1, 2, 4]))
            for name in victims:
                tellers[name].kill()
            for name in victims:
                assert tellers[name].wait() == -9
                acknowledged[name] = max([acknowledged[name], *lines_left(tellers[name])])
                assert bank.audit(reader)[name] - acknowledged[name] in (0, 1)
                tellers[name] = processes.clerk("teller", path, settings, name)
            for name in victims:
                acknowledged[name] = int(tellers[name].stdout.readline())
            if turn % 4 == 0:
                reader.backup(tmp_path / str(turn))
                with sealmem.open(tmp_path / str(turn)) as copy:
                    copy.check()
                    assert all(bank.audit(copy)[name] >= n for name, n in acknowledged.items())
        for name, teller in tellers.items():
            teller.stdin.close()
            acknowledged[name] = max([acknowledged[name], *lines_left(teller)])
            assert teller.wait() == 0
        assert bank.audit(reader) == acknowledged
    for auditor in auditors:
        auditor.stdin.close()
        assert (lines_left(auditor), auditor.wait()) == ([sum(acknowledged.values())], 0)
    with sealmem.open(path) as store:
        store.check()
        assert bank.audit(store) == acknowledged


@pytest.mark.parametrize("shared", [True, False])
def test_a_writer_killed_at_each_step_blocks_nobody_and_tears_nothing(tmp_path, shared):
    """The steps are the writes, syncs, renames and removals of commits, merges and checkpoints."""
    script = """
        import itertools, os, random, signal, sys, sealmem
        from sealmem.store import limits
        from tests.store import bank
        from tests.store.faulty_files import FaultyFiles, installed, without_syncs
        from tests.store.support import TINY

        def die():
            os.kill(os.getpid(), signal.SIGKILL)

        limits.tuning, path, shared = TINY, sys.argv[1], sys.argv[2] == "True"
        options = {"memory": "256KiB", "hot_rows": 10, "timeout": 0, "shared": shared}
        with without_syncs():
            writer = sealmem.open(path, **options)
            bank.open_accounts(writer)
            reader = sealmem.open(path, readonly=True)
            for step in range(0, 210, 5):
                if not shared:
                    writer.close()
                said, says = os.pipe()
                if os.fork() == 0:
                    with installed(FaultyFiles({step}, die)):
                        store, chance = sealmem.open(path, **options), random.Random(step // 30)
                        while True:
                            os.write(says, b"%d " % bank.transfer(store, chance, str(step)))
                os.close(says)
                assert os.wait()[1] == signal.SIGKILL
                with open(said) as file:
                    acknowledged = len(file.read().split())
                assert bank.audit(reader).get(str(step), 0) - acknowledged in (0, 1)
                writer = writer if shared else sealmem.open(path, **options)
                writer["after"] = step
                assert bank.audit(reader) == bank.audit(writer)
                assert bank.audit(writer).get(str(step), 0) - acknowledged in (0, 1)
                reader.check()
    """
    run_python(script, tmp_path, shared)


def test_many_processes_make_one_store_at_once(tmp_path):
    script = """
        import os, sys, sealmem
        for turn in range(15):
            path, (gate, opener) = f"{sys.argv[1]}/new/{turn}", os.pipe()
            for number in range(4):
                if os.fork() == 0:
                    os.close(opener)
                    os.read(gate, 1)
                    with sealmem.open(path, shared=True) as store:
                        store.create_table("t", "id", "id", exist_ok=True).insert((number,))
                        with store.edit("numbers", []) as numbers:
                            numbers.append(number)
                    os._exit(0)
            os.close(opener)
            assert [os.wait()[1] for _ in range(4)] == [0] * 4
            with sealmem.open(path) as store:
                assert (sorted(store["numbers"]), len(store.table("t"))) == ([0, 1, 2, 3], 4)
    """
    run_python(script, tmp_path)


HOLDER = """
    import sys, sealmem
    store = sealmem.open(sys.argv[1], shared=sys.argv[2] == "True")
    store["committed"] = 1
    with store.transaction():
        store["pending"] = 1
        print(flush=True)
        sys.stdin.read()
"""


def test_a_long_transaction_holds_up_only_writes_and_a_kill_ends_it(tmp_path, processes):
    early = sealmem.open(tmp_path, shared=True)
    early["early"] = 1
    holder = processes.script(HOLDER, tmp_path, True)
    holder.stdout.readline()
    early.close()
    with sealmem.open(tmp_path, shared=True, timeout=0.05) as store:
        assert dict(store) == {"early": 1, "committed": 1}
        with pytest.raises(sealmem.LockedError, match=r"over 0\.05 s.*longer timeout"):
            store["late"] = 1
        holder.kill()
        holder.wait()
        store["late"] = 1
        assert dict(store) == {"early": 1, "committed": 1, "late": 1}


@pytest.mark.parametrize("other_is_shared", [False, True])
def test_plain_and_shared_writers_do_not_mix(tmp_path, processes, other_is_shared):
    processes.script(HOLDER, tmp_path, other_is_shared).stdout.readline()
    with pytest.raises(sealmem.LockedError, match=r"another process.*open each with shared=True"):
        sealmem.open(tmp_path, shared=not other_is_shared)
    with sealmem.open(tmp_path, readonly=True) as reader:
        assert dict(reader) == {"committed": 1}


def test_locks_that_lock_nothing_are_found_out(tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    with pytest.raises(sealmem.StorageError, match="no working locks, so use a local one"):
        sealmem.open(tmp_path, shared=True)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("has_signal", [True, False])
def test_a_folder_that_cannot_be_written_opens_for_reading(tmp_path, has_signal):
    script = """
        import os, sys, tempfile, sealmem
        with tempfile.TemporaryDirectory() as path:
            if os.fork() == 0:  # it is killed with more in its journal than the reader can hold
                store = sealmem.open(path)
                store.update((key, os.urandom(100)) for key in range(4000))
                os._exit(0)
            os.wait()
            if sys.argv[1] == "False":
                os.remove(f"{path}/sealmem.signal")
            for name in [*os.listdir(path), "."]:
                os.chmod(f"{path}/{name}", 0o555)
            sealmem.open()[1] = 1  # imports what it needs while it still may
            owner = os.geteuid()
            os.seteuid(owner or 65534)  # root may write anywhere
            with sealmem.open(path, readonly=True, memory="256KiB") as store:
                store.check()
                print(len(store), len(store[7]))
            try:
                sealmem.open(path, shared=True)
            except sealmem.StorageError as error:
                print(error)
            os.seteuid(owner)
    """
    read, refusal = run_python(script, has_signal).splitlines()
    assert (read, "Permission denied" in refusal) == ("4000 100", True)


def test_max_disk_holds_for_all_the_writers_together(tmp_path):
    script = """
        import os, sys, sealmem
        from tests.store.support import folder_bytes
        os.fsync = os.fdatasync = lambda _: None  # near so small a limit there are thousands
        store = sealmem.open(sys.argv[1], shared=True, max_disk="1MiB", when_full=sys.argv[2])
        for worker in range(3):
            if os.fork() == 0:
                written = peak = 0
                try:
                    for written in range(450):
                        store[worker, written] = os.urandom(20_000 if written % 50 == 9 else 1000)
                        if written % 20 == 0:
                            with store.transaction():
                                peak = max(peak, folder_bytes(sys.argv[1]))
                except sealmem.StorageError as error:
                    assert "max_disk" in str(error)
                os.write(1, b"%d %d\\n" % (written, peak))
                os._exit(0)
        assert [os.wait()[1] for _ in range(3)] == [0] * 3
    """
    for when_full in ("raise", "drop"):
        lines = run_python(script, tmp_path / when_full, when_full).splitlines()
        written, peaks = zip(*(map(int, line.split()) for line in lines), strict=True)
        assert 1 << 19 < max(peaks) <= 1 << 20
        with sealmem.open(tmp_path / when_full, shared=True, max_disk="1MiB") as store:
            store.check()
            assert len(store) == sum(written) if when_full == "raise" else written == (449,) * 3
            for key in list(store)[::2]:
                del store[key]
            store["room again"] = bytes(1000)


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
@pytest.mark.parametrize("kind", ["shared", "readonly"])
def test_a_hot_read_makes_no_system_call(tmp_path, kind):
    script = """
        import os, sys, sealmem
        writer = sealmem.open(sys.argv[1], shared=True)
        table = writer.create_table("t", "id", "id")
        store = sealmem.open(sys.argv[1], **{sys.argv[2]: True})
        rows = store.table("t")
        for key in range(100):
            writer[key] = key
            table.insert((key,))
        for mark in ("warming", "from here", "to here"):
            os.access(mark, 0)
            for key in range(20_000):
                store[key % 100], rows[key % 100]
    """
    log = tmp_path / "calls"
    command = ["strace", "-o", log, *python_command(script, tmp_path / "store", kind)]
    subprocess.run(command, env=python_environment(), check=True)
    between = log.read_text().partition("from here")[2].partition("to here")
    assert (between[1], between[0].count("\n")) == ("to here", 1), between[0][:1000]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer keeps memory")
def test_each_process_holds_its_own_budget(tmp_path, processes):
    script = """
        import os, random, sys, sealmem
        from tests.store.shapes import mib
        path, name, budget = sys.argv[1], sys.argv[2], int(sys.argv[3])
        start, chance = mib("VmRSS:"), random.Random(name)
        kind = "readonly" if name == "reader" else "shared"
        store = sealmem.open(path, memory=budget << 20, **{kind: True})
        for batch in range(60 if kind == "shared" else 0):
            with store.transaction():
                for _ in range(20_000 if batch == 30 else 400):
                    store[chance.randrange(60_000)] = chance.randbytes(400)
        if kind == "shared":
            store[name] = "done"
        while not ("large" in store and "small" in store):
            store.get(chance.randrange(60_000))
        store.backup(f"{path} {name}")
        print(mib("VmHWM:") - start)
    """
    sealmem.open(tmp_path / "store").close()
    budgets = {"large": 16, "small": 1, "reader": 2}
    started = [processes.script(script, tmp_path / "store", *one) for one in budgets.items()]
    for process, budget in zip(started, budgets.values(), strict=True):
        assert float(process.stdout.read()) <= 1.1 * budget + 8


def test_reading_beside_writers_changes_no_byte(tmp_path):
    with sealmem.open(tmp_path, shared=True) as store:
        bank.open_accounts(store)
        before = folder_image(tmp_path)
        script = "import sys, sealmem; sealmem.open(sys.argv[1], readonly=True).check()"
        run_python(script, tmp_path)
        assert folder_image(tmp_path) == before
