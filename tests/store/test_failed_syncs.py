"""Linux forgets the pages that it could not write, so a sync that has failed is never trusted."""

import random
import shutil
from contextlib import suppress

import pytest

import sealmem
from tests.store.faulty_files import FaultyFiles, installed, without_syncs
from tests.store.support import SMALL_FILES, noise, tuned, write_image
from tests.store.test_faults import OPTIONS, apply, changed, changes


def run_with_failing_syncs(path, faulty, after_failure, **options):
    """Return the files, and each folder that a power cut could leave with what it may hold."""
    files, chance = FaultyFiles(), random.Random(1)
    files.faulty_syncs, states, promised, cuts = faulty, [{}], 0, []

    def opened():
        with suppress(sealmem.StorageError):
            return sealmem.open(path, **OPTIONS, **options)
        return opened()

    with installed(files):
        store = opened()
        for change in changes():
            failures, failed = files.failures, []
            try:
                apply(store, change)
                states.append(changed(states[-1], change))
                if options["durability"] == "power" or change == "flush":
                    promised = len(states) - 1
            except sealmem.StorageError:
                failed.append(changed(states[-1], change))  # which a cut may yet leave
                assert files.failures > failures
            if files.failures > failures and after_failure == "kill":
                store._engine.let_go_of_files()
                store = opened()
            assert dict(store.items()) == states[-1]
            if files.failures > failures or (change == "flush" and files.failures):
                cuts += [(one, states[promised:] + failed) for one in files.after_power_cut(chance)]
        with suppress(sealmem.StorageError):
            store.close()
            promised = len(states) - 1
    shutil.rmtree(path)
    return files, cuts + [(one, states[promised:]) for one in files.after_power_cut(chance)]


@pytest.mark.filterwarnings("ignore:.*as after a power cut")
@pytest.mark.parametrize("after_failure", ["go on", "kill"])
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("durability", ["process", "power"])
def test_each_sync_fails_in_turn_and_the_power_is_cut(tmp_path, durability, shared, after_failure):
    def run(faulty):
        options = {"durability": durability, "shared": shared}
        return run_with_failing_syncs(tmp_path / "live", faulty, after_failure, **options)

    with tuned(SMALL_FILES):
        syncs = len(run(())[0].synced_names)
        assert syncs > 30
        for failing in range(syncs):
            files, cuts = run({failing})
            name, *later = files.synced_names[failing:]
            assert name not in later or not name.endswith((".run", ".values", ".journal"))
            for image, states in cuts:
                write_image(tmp_path / "cut", image)
                with without_syncs(), sealmem.open(tmp_path / "cut") as store:
                    assert dict(store.items()) in states
                    store.check()
                shutil.rmtree(tmp_path / "cut")


def test_a_writer_hears_of_another_writers_failed_sync(tmp_path):
    with installed(FaultyFiles()) as files:
        one, other = (sealmem.open(tmp_path / "live", shared=True) for _ in range(2))
        other["first"], one["large"] = 1, noise(1, 50_000)
        files.faulty_syncs = {len(files.synced_names)}
        with pytest.raises(sealmem.StorageError, match="Input/output"):
            one.flush()
        other.flush()
        write_image(tmp_path / "cut", files.after_power_cut(random.Random(1))[0])
        one.close(), other.close()
    with sealmem.open(tmp_path / "cut") as store:
        assert dict(store) == {"first": 1, "large": noise(1, 50_000)}


def test_writes_are_refused_if_the_system_has_dropped_the_pages(tmp_path):
    with installed(FaultyFiles()) as files:
        store = sealmem.open(tmp_path)
        store["large"] = noise(1, 50_000)
        files.faulty_syncs = {len(files.synced_names)}
        with pytest.raises(sealmem.StorageError):
            store.flush()
        [values] = tmp_path.glob("*.values")
        values.write_bytes(bytes(values.stat().st_size))
        for call in (store.flush, lambda: store.set("next", 1), store.close):
            with pytest.raises(sealmem.StorageError, match="a sync has failed"):
                call()


@pytest.mark.parametrize("shared", [False, True])
def test_a_failed_commit_that_could_not_be_cut_off_does_not_come_back(tmp_path, shared):
    with installed(FaultyFiles()) as files:
        store = sealmem.open(tmp_path, durability="power", shared=shared)
        store["kept"] = 1
        files.faulty = range(files.steps + 1, 10**9)
        with pytest.raises(sealmem.StorageError):
            store["failed"] = 2
        with suppress(sealmem.StorageError):
            store.close()
    for options in ({"readonly": True}, {}):
        with sealmem.open(tmp_path, **options) as store:
            assert dict(store) == {"kept": 1}
