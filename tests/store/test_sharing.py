"""Handles beside a writer, and writers that take turns. Here they are all in one process."""

import errno
import fcntl
import os
import pickle
import random
import shutil
import threading
from contextlib import ExitStack, suppress

import pytest

import sealmem
from tests.store import format_fixture
from tests.store.faulty_files import FaultyFiles, installed, without_syncs
from tests.store.support import SMALL_FILES, TINY, contents, folder_bytes, noise, tuned


class Rollback(Exception):
    pass


def change_at_random(store, chance):
    def write():
        key, size = chance.randrange(60), chance.choice([5, 50, 300, 2000])
        if chance.random() < 0.25:
            store.pop(key, None)
        else:
            store.set(key, noise(chance.random(), size), chance.choice([None, 1e6]))
        if "t" in store.tables():
            store.table("t").upsert((key, chance.randrange(5), noise(key, size)))

    action = chance.random()
    if action < 0.7:
        write()
    elif action < 0.93:
        with suppress(Rollback), store.transaction():
            for _ in range(chance.choice([2, 20])):
                write()
            if chance.random() < 0.1:
                store.create_table(f"other {chance.random()}", "id", "id").insert((1,))
            if chance.random() < 0.3:
                raise Rollback
    elif action < 0.96:
        store.create_table("t", ("id", "group", "value"), "id", {"by": "group"}, exist_ok=True)
    elif action < 0.97 and store.tables():
        store.drop_table(store.tables()[-1])
    else:
        chance.choice([store.compact, store.flush, store.flush, store.clear])()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("writers", [1, 3])
def test_every_handle_sees_every_commit(tmp_path, writers, seed):
    """The model is a temporary store that is given the same changes."""
    options = {"memory": "512KiB", "hot_rows": 12}
    with tuned(TINY if seed % 2 else SMALL_FILES), without_syncs(), ExitStack() as stack:
        stores = [
            stack.enter_context(sealmem.open(tmp_path, shared=writers > 1, **options))
            for _ in range(writers)
        ]
        readers = [
            stack.enter_context(sealmem.open(tmp_path, readonly=True, **options)) for _ in range(2)
        ]
        model, chance = stack.enter_context(sealmem.open()), random.Random(seed)
        for step in range(300):
            for store in (model, chance.choice(stores)):
                change_at_random(store, random.Random(f"{seed} {step}"))
            for store in [readers[0], chance.choice(stores)] + [readers[1]] * (step % 40 == 0):
                keys = chance.sample(range(60), 4)
                assert [store.get(key) for key in keys] == [model.get(key) for key in keys]
                if step % 10 == 0:
                    assert contents(store) == contents(model)
                    store.check()
        expected = contents(model)
    with sealmem.open(tmp_path) as store:
        assert contents(store) == expected
        store.check()


@pytest.mark.parametrize("error", [KeyboardInterrupt, None])
def test_a_shared_writer_that_fails_at_each_step_harms_no_other(tmp_path, error):
    def run(path, faulty):
        files, chance = FaultyFiles(), random.Random(3)
        with installed(files):
            failing = sealmem.open(path, shared=True, memory="512KiB", hot_rows=5)
        with without_syncs(), failing, sealmem.open(path, shared=True) as other:
            files.steps, files.faulty, files.error = 0, faulty, error or files.error
            for step in range(14):
                before = dict(other)
                values = {
                    key: noise(step, chance.choice([40, 700])) for key in range(step % 4 * 3 + 1)
                }
                try:
                    with failing.transaction():
                        failing.update(values)
                    outcomes = [before | values]
                except sealmem.StorageError:
                    outcomes = [before]
                except KeyboardInterrupt:
                    outcomes = [before, before | values]
                other["turn"] = step
                assert dict(failing) == dict(other)
                assert dict(other) in [one | {"turn": step} for one in outcomes]
            files.heal()
            failing.check()
            return files.steps

    with tuned(TINY):
        steps = run(tmp_path / "counted", ())
        assert steps > 100
        for step in range(0, steps, 5):
            run(tmp_path / str(step), {step})


def test_a_readers_transaction_sees_one_moment_and_holds_nobody_up(tmp_path):
    with tuned(SMALL_FILES), sealmem.open(tmp_path) as writer:
        writer.update((key, noise(key, 100)) for key in range(300))
        with sealmem.open(tmp_path, readonly=True) as reader:
            with reader.transaction():
                writer.update(dict.fromkeys(range(300), "new"))
                writer.compact()
                assert dict(reader) == {key: noise(key, 100) for key in range(300)}
            assert set(reader.values()) == {"new"}
            with writer.transaction():
                writer.update(dict.fromkeys(range(3000), "not yet"))
                assert set(reader.values()) == {"new"}


def test_an_idle_reader_keeps_no_more_than_it_saw(tmp_path):
    with sealmem.open(tmp_path) as writer, sealmem.open(tmp_path, readonly=True) as reader:
        descriptors = len(os.listdir("/dev/fd"))
        for turn in range(20_000):
            writer[turn % 100] = bytes(range(turn % 7, 250)) * 4
        assert folder_bytes(tmp_path) < 1.5 * (1 << 20)
        assert len(os.listdir("/dev/fd")) < descriptors + 8
        assert dict(reader) == dict(writer)


def test_a_reader_keeps_its_hot_rows_across_checkpoints(tmp_path):
    with tuned(SMALL_FILES), sealmem.open(tmp_path) as writer:
        writer.update(dict.fromkeys(range(20), 0))
        with sealmem.open(tmp_path, readonly=True) as reader:
            journals = set()
            for turn in range(1, 500):
                writer[turn % 20] = turn
                assert reader[turn % 20] == turn
                journals.update(tmp_path.glob("*.journal"))
            assert (len(journals) > 3, reader.stats().misses) == (True, 20)


@pytest.mark.parametrize("fixture", ["1-killed", "2-killed"])
@pytest.mark.parametrize("shared", [False, True])
def test_a_reader_that_came_before_any_writer_follows_it(tmp_path, fixture, shared):
    path = shutil.copytree(format_fixture.FOLDER / fixture, tmp_path / "store")
    with sealmem.open(path, readonly=True) as reader:
        table = reader.table("t")
        with sealmem.open(path, shared=shared) as writer:
            format_fixture.assert_whole(reader, int(fixture[0]))
            writer.table("t").delete((0, 0))
            assert len(table) == len(format_fixture.ROWS) - 1


def test_a_table_follows_the_changes_of_another_handle(tmp_path):
    with sealmem.open(tmp_path, shared=True) as one, sealmem.open(tmp_path, shared=True) as two:
        one.create_table("t", ("id", "name"), "id").insert((1, "Ana"))
        table = two.table("t")
        one.table("t").add_column("city", "Natal")
        one.table("t").add_index("by_city", "city")
        assert table.columns == ("id", "name", "city")
        table.insert((2, "Bia", "Belém"))
        assert [row.id for row in one.table("t").scan("by_city")] == [2, 1]
        one.drop_table("t")
        with pytest.raises(sealmem.StateError, match="was dropped"):
            table.get(1)


def test_a_wait_past_the_timeout_says_what_to_do(tmp_path):
    with sealmem.open(tmp_path, shared=True) as one:
        with sealmem.open(tmp_path, shared=True, timeout=0.01) as two:
            with one.transaction():
                one[1] = 1
                assert two.tables() == list(two) == []
                with pytest.raises(
                    sealmem.LockedError, match=r"handle.*over 0\.01 s.*longer timeout"
                ):
                    two[2] = 2
            two[2] = 2
        assert dict(one) == {1: 1, 2: 2}


def test_a_writer_that_never_pauses_starves_no_other(tmp_path):
    def write_on():
        while not done.wait(0):
            with busy.transaction():
                done.wait(0.005)

    done = threading.Event()
    with sealmem.open(tmp_path, shared=True) as busy, sealmem.open(tmp_path, shared=True) as other:
        thread = threading.Thread(target=write_on)
        thread.start()
        try:
            other.update(dict.fromkeys(range(20)))
        finally:
            done.set()
            thread.join()
        assert len(busy) == 20


@pytest.mark.parametrize("first_is_shared", [False, True])
def test_plain_and_shared_writers_do_not_mix(tmp_path, first_is_shared):
    message = "open each with shared=True"
    with (
        sealmem.open(tmp_path, shared=first_is_shared),
        pytest.raises(sealmem.LockedError, match=message),
    ):
        sealmem.open(tmp_path, shared=not first_is_shared)


def test_sharing_needs_locks_but_reading_does_not(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    sealmem.open(tmp_path).close()
    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.raises(sealmem.StorageError, match="no working locks"):
        sealmem.open(tmp_path, shared=True)
    assert len(sealmem.open(tmp_path, readonly=True)) == 0


@pytest.mark.parametrize("kind", ["shared", "readonly"])
def test_a_pickled_handle_opens_the_store_again(tmp_path, kind):
    with sealmem.open(tmp_path, shared=True) as writer:
        writer.create_table("t", "id", "id").insert((1,))
        with sealmem.open(
            tmp_path, memory="5MiB", policy="2qcold:kin=0.3", **{kind: True}
        ) as store:
            assert pickle.loads(pickle.dumps(store)).stats().memory_budget == 5 << 20
            store.resize("3MiB")
            data = pickle.dumps((store, store.table("t")))
        copy, table = pickle.loads(data)
        writer.table("t").insert((2,))
        assert (list(table), copy.stats().memory_budget) == ([(1,), (2,)], 3 << 20)
        copy.close()
        with pytest.raises(sealmem.StateError, match="closed"):
            len(table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shared": True}, "needs a path"),
        ({"timeout": -1}, "from 0 up"),
        ({"timeout": "1"}, "seconds"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(ValueError, match=message):
        sealmem.open(**options)
