"""Every write, sync and rename fails, falls short, is interrupted or is lost, each in its turn."""

import itertools
import random
import shutil
import sys
from contextlib import suppress

import pytest

import sealmem
from tests.store.faulty_files import FaultyFiles, disk_full, installed, without_syncs
from tests.store.support import SMALL_FILES, TINY, contents, noise, tuned, write_image

OPTIONS = {"memory": "256KiB", "hot_rows": 4, "hash_seed": 1}


class Rollback(Exception):
    pass


def changes():
    """Each is atomic: a dict of new values (None deletes), or the name of a method."""
    chance = random.Random(7)
    for step in range(26):
        keys = chance.sample(range(24), chance.choice([1, 1, 2, 9]))
        yield {
            key: None if chance.random() < 0.2 else noise(step, 40) * (1 + key % 3) for key in keys
        }
        if step % 11 == 8:
            yield from ("flush", "roll back")
        yield from {13: [{0: noise(1, 70_000)}, {0: None}], 17: ["compact"], 22: ["clear"]}.get(
            step, []
        )


def changed(model, change):
    if isinstance(change, dict):
        return {key: value for key, value in (model | change).items() if value is not None}
    return {} if change == "clear" else model


def apply(store, change):
    def write(values):
        for key, value in values.items():
            if value is None:
                store.pop(key, None)
            else:
                store[key] = value

    if change == "roll back":
        with suppress(Rollback), store.transaction():
            write({key: noise(key, 200) if key % 4 else None for key in range(30)})
            raise Rollback
    elif isinstance(change, str):
        getattr(store, change)()
    elif len(change) == 1:
        write(change)
    else:
        with store.transaction():
            write(change)


def run_with_faults(path, files, **options):
    """Return the number of steps, having checked the store after each change that failed."""
    model = {}
    with installed(files):
        try:
            store = sealmem.open(path, **OPTIONS, **options)
        except (sealmem.StorageError, KeyboardInterrupt):
            files.heal()
            store = sealmem.open(path, **OPTIONS, **options)
        for change in changes():
            try:
                apply(store, change)
                model = changed(model, change)
            except sealmem.StorageError:
                files.counts_reads = False
                assert {key: store[key] for key in list(store)} == model
                store.check()
                files.heal()
            except KeyboardInterrupt:  # which may also come just after a commit
                assert dict(store.items()) in (model, changed(model, change))
                model = dict(store.items())
                store.check()
        files.counts_reads = False
        assert dict(store.items()) == model
        with suppress(sealmem.StorageError, KeyboardInterrupt):
            store.close()
    if path:
        with without_syncs(), sealmem.open(path) as store:
            assert dict(store.items()) == model
            store.check()
        shutil.rmtree(path)
    return files.steps


@pytest.mark.parametrize("fault", ["once", "until healed", "ctrl-c"])
@pytest.mark.parametrize("durability", [None, "process", "power"])
def test_each_step_fails_in_turn(tmp_path, durability, fault):
    path, options = (tmp_path / "store", {"durability": durability}) if durability else (None, {})
    with tuned(SMALL_FILES if durability else TINY):
        steps = run_with_faults(path, FaultyFiles(), **options)
        assert steps > 15
        for step in range(steps):
            faulty = range(step, 10**9) if fault == "until healed" else {step}
            error = KeyboardInterrupt if fault == "ctrl-c" else disk_full
            run_with_faults(path, FaultyFiles(faulty, error), **options)


@pytest.mark.parametrize("durable", [False, True])
def test_ctrl_c_in_a_read_a_rollback_or_a_compaction(tmp_path, durable):
    def run(faulty):
        files = FaultyFiles(faulty, KeyboardInterrupt)
        files.counts_reads = True
        return run_with_faults(tmp_path / "store" if durable else None, files, overflow="disk")

    with tuned(SMALL_FILES):
        for step in range(0, run(()), 7):
            run({step})


def test_writes_that_fall_short_are_finished(tmp_path):
    files = FaultyFiles()
    files.longest_write = 37
    with tuned(SMALL_FILES):
        assert run_with_faults(tmp_path / "store", files) > 1000


@pytest.mark.filterwarnings("ignore:.*as after a power cut")
@pytest.mark.parametrize("durability", ["process", "power"])
def test_a_power_cut_before_each_step(tmp_path, durability):
    files, chance = FaultyFiles(), random.Random(1)
    states, cuts, promised = [{}], [], 0
    files.before_step = lambda: cuts.extend(
        (image, promised, len(states)) for image in files.after_power_cut(chance)
    )
    with tuned(SMALL_FILES), installed(files):
        store = sealmem.open(tmp_path / "live", durability=durability, **OPTIONS)
        for change in changes():
            states.append(changed(states[-1], change))
            apply(store, change)
            if durability == "power" or change == "flush":
                promised = len(states) - 1
        store.close()
        promised = len(states) - 1
        files.step()
    assert len(cuts) > 300
    with tuned(SMALL_FILES), without_syncs():
        for image, first, end in cuts:
            path = tmp_path / "cut"
            write_image(path, image)
            with sealmem.open(path) as store:
                assert dict(store.items()) in states[first:end]
                store.check()
                store["after"] = "the cut"
            shutil.rmtree(path)


@pytest.mark.parametrize("durable", [False, True])
def test_on_a_full_disk_reads_go_on_and_writes_resume(tmp_path, durable):
    with installed(FaultyFiles()) as files:
        store = sealmem.open(tmp_path if durable else None, memory="256KiB")
        store.update((number, noise(number, 500)) for number in range(1000))
        files.fail_from_now()
        with pytest.raises(OSError, match="No space left"):
            store.update((number, noise(number, 500)) for number in range(1000, 2000))
        assert all(store[number] == noise(number, 500) for number in range(len(store)))
        assert store.stats().memory_bytes <= 256 << 10
        files.heal()
        store.update((number, noise(number, 500)) for number in range(1000, 2000))
        store.check()
        store.close()


@pytest.mark.parametrize("call", ["clear", "drop_table", "create_table", "close"])
def test_ctrl_c_at_each_python_function_of_a_call(tmp_path, call):
    arguments = {"drop_table": ("t",), "create_table": ("u", "id", "id")}.get(call, ())

    def interrupt(frame, event, argument):
        nonlocal calls_left
        calls_left -= 1
        if calls_left == 0:
            raise KeyboardInterrupt

    for point in itertools.count(1):
        path, calls_left = tmp_path / str(point), point
        with without_syncs():
            store = sealmem.open(path)
            store["old"] = store.create_table("t", "id", "id").insert((1,))
            sys.settrace(interrupt)
            try:  # not `suppress`, whose own code would be interrupted
                getattr(store, call)(*arguments)
            except KeyboardInterrupt:
                pass
            finally:
                sys.settrace(None)
            expected = {"old": None}, {"t": [(1,)]}
            if not store.closed:
                store["new"] = 1
                expected = contents(store)
                store.close()
            with sealmem.open(path) as reopened:
                assert contents(reopened) == expected
        if calls_left > 0:
            break
