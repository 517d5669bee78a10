"""Steps on the store as a whole: transactions, other handles, upkeep, faults and kills."""

import ctypes
import os
import shutil
import signal
import traceback
from contextlib import suppress

from tests.store.model import mapping_steps, promises, scan_steps
from tests.store.model.draws import KiB, MiB
from tests.store.model.round import REFUSALS, outside_transactions, step

ROOMY = {"overflow": "tiered", "max_disk": None, "when_full": "raise", "record": None}


def has_path(round_):
    return round_.path is not None


@step(2, lambda round_: len(round_.transactions) < 3)
def begin(round_):
    round_.begin()


@step(8, lambda round_: round_.transactions)
def end(round_):
    round_.end(commits=round_.chance.random() < 0.5)
    round_.model.compare_with(round_.store)


@step()
def small_transactions(round_):
    commits = round_.chance.choice([0, 0.5, 1])
    for _ in range(round_.chance.choice([1, 5, 60])):
        if round_.begin():
            for key in round_.some_keys(3):
                is_delete = round_.chance.random() < 0.3
                round_.pop(key) if is_delete else round_.put(key, round_.new_value())
            round_.end(round_.chance.random() < commits)


@step(0.5)
def verify(round_):
    round_.verify()


@step()
def resize(round_):
    budget = round_.chance.choice([256 * KiB, MiB, 4 * MiB, 64 * MiB])
    shrinks = budget < round_.budget()
    scan_steps.open_a_scan(round_)
    round_.attempt(
        lambda: round_.store.resize(budget), may_lack_room=shrinks or round_.may_be_full()
    )
    scan_steps.go_on_with_scans(round_)


@step(when=outside_transactions)
def compact_or_flush(round_):
    call = round_.chance.choice([round_.store.compact, round_.store.flush])
    if round_.attempt(call, deletes=True) and call.__name__ == "compact":
        round_.is_behind_with_upkeep = False


@step(0.3, outside_transactions)
def back_up(round_):
    round_.store.backup(round_.folder / "copy")
    check_copy(round_, round_.folder / "copy")


@step(0.5, has_path)
def look_as_after_a_kill(round_):
    check_copy(round_, shutil.copytree(round_.path, round_.folder / "copy"))


def check_copy(round_, path):
    with round_.open(path, **ROOMY) as copy:
        round_.committed().compare_with(copy)
        copy.check()
    shutil.rmtree(path)


def close_store(round_):
    round_.store.close()
    round_.dropped.pop(id(round_.store), None)
    round_.model, round_.transactions = round_.committed(), []


def open_store(round_):
    round_.store = round_.open()
    round_.forget_absent(round_.maybe_dropped)
    round_.maybe_dropped.clear()


@step(when=has_path)
def reopen(round_):
    close_store(round_)
    open_store(round_)
    round_.verify()


@step(4, has_path)
def read_beside(round_):
    """Through another handle, which sees what is committed or else keeps to its snapshot."""
    chance = round_.chance
    if round_.beside is None or chance.random() < 0.1:
        open_beside(round_)
    if round_.snapshot is not None and chance.random() < 0.3:
        round_.snapshot[0].__exit__(None, None, None)
        round_.snapshot = None
    elif round_.snapshot is None and round_.is_beside_readonly and chance.random() < 0.15:
        unsure = set(round_.unsure())
        round_.snapshot = round_.beside.transaction(), round_.committed().copy(), unsure
        round_.snapshot[0].__enter__()
    model = round_.snapshot[1] if round_.snapshot else round_.committed()
    # A cache's shared handle notes what it reads.
    is_quiet = round_.is_beside_readonly or round_.options["when_full"] != "drop"
    read = round_.beside.get if is_quiet else round_.beside.peek
    with promises.changing_no_file(round_.path):
        for key in chance.sample(list(model.values), min(40, len(model.values))):
            assert read(key) == model.get(key) or (key in round_.unsure() and read(key) is None)
        if chance.random() < 0.2 and not round_.unsure():
            model.compare_with(round_.beside)
            round_.beside.check()


@step(when=has_path)
def overwrite_under_a_reader(round_):
    """At times from the start, when all is in the journal and there is no run."""
    if not round_.transactions and round_.chance.random() < 0.5:
        mapping_steps.clear(round_)
        compact_or_flush(round_)
    keys = [round_.new_key() for _ in range(10)]
    for turn in range(round_.chance.randrange(60)):
        round_.put(keys[turn % 10], round_.new_value())
        if turn % 3 == 0:
            read_beside(round_)


def open_beside(round_):
    if round_.beside is not None:
        round_.beside.close()
        round_.dropped.pop(id(round_.beside), None)
    round_.is_beside_readonly = round_.place != "shared" or round_.chance.random() < 0.4
    round_.beside, round_.snapshot = round_.open(readonly=round_.is_beside_readonly), None


@step(2, lambda round_: round_.beside is not None and not round_.is_beside_readonly)
def change_writers(round_):
    if not round_.transactions:
        round_.store, round_.beside = round_.beside, round_.store


@step()
def fail_the_disk(round_):
    files, chance = round_.files, round_.chance
    if chance.random() < 0.3:
        first = len(files.synced_names) + chance.randrange(4)
        files.faulty_syncs = range(first, first + chance.choice([1, 1, 1000]))
    else:
        first = files.steps + chance.choice([0, 1, 3, 10, 50])
        files.faulty = range(first, first + chance.choice([1, 1, 3, 10**9]))
    failures, work = files.failures, (mapping_steps.put, mapping_steps.churn, small_transactions)
    for _ in range(3):
        chance.choice(work)(round_)
        if not round_.transactions and chance.random() < 0.3:
            compact_or_flush(round_)
    files.heal()
    round_.is_behind_with_upkeep |= files.failures > failures
    round_.counts["faults"] += files.failures > failures
    round_.verify()


@step(when=lambda round_: round_.path is not None and not round_.transactions)
def kill(round_):
    """A forked writer dies at one of its writes to the disk. Its commits stand, each one whole."""
    commits = [
        {key: round_.chance.choice([None, *[round_.new_value()] * 3]) for key in keys}
        for keys in (round_.some_keys(round_.chance.choice([1, 1, 40])) for _ in range(25))
    ]
    last_step = round_.files.steps + round_.chance.randrange(round_.chance.choice([10, 60, 300]))
    if round_.place == "path":
        close_store(round_)
    from_child, to_parent = os.pipe()
    # As uWSGI does, the second runs none of Python's hooks.
    child = round_.chance.choice([os.fork, ctypes.PyDLL(None).fork])()
    if child == 0:
        write_until_killed(round_, commits, last_step, to_parent)
    os.close(to_parent)
    with open(from_child, "rb") as pipe:
        outcomes = pipe.read()
    assert os.waitpid(child, 0)[1] == signal.SIGKILL, "the child has failed"
    round_.counts["kills"] += 1
    if round_.place == "path":
        open_store(round_)
    with round_.store.transaction():  # a commit that was never announced shows from now on
        round_.dropped[id(round_.store)] = round_.store.stats().dropped
    for commit, happened in zip(commits, outcomes, strict=False):
        apply(round_.model, commit if happened else {})
    for commit in commits[len(outcomes) :][:1]:
        if any(round_.store.peek(k) == v != round_.model.get(k) for k, v in commit.items()):
            settle_unfinished(round_, commit)
    if round_.options["when_full"] == "drop":
        round_.forget_absent(list(round_.model.values))
    round_.is_behind_with_upkeep = True
    round_.verify()


def settle_unfinished(round_, commit):
    """It has happened, unless all that speaks for it is rows that a cache may have dropped."""
    store, is_cache = round_.store, round_.options["when_full"] == "drop"
    if not is_cache or all(store.peek(key) in (value, None) for key, value in commit.items()):
        apply(round_.model, commit)


def apply(model, commit):
    for key, value in commit.items():
        if value is not None:
            model.set(key, value)
        elif model.has(key):
            model.remove(key)


def write_until_killed(round_, commits, last_step, to_parent):
    def die_in_time():
        if round_.files.steps >= last_step:
            os.kill(os.getpid(), signal.SIGKILL)

    def write(commit):
        for key, value in commit.items():
            store.pop(key, None) if value is None else store.set(key, value)

    try:
        round_.files.before_step = die_in_time
        store = round_.open(record=None) if round_.place == "path" else round_.store
        for commit in commits:
            happened = False
            with suppress(*REFUSALS):
                if len(commit) == 1:
                    write(commit)
                else:
                    with store.transaction():
                        write(commit)
                happened = True
            os.write(to_parent, bytes([happened]))
        os.kill(os.getpid(), signal.SIGKILL)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)
