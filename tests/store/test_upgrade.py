"""The upgrade from format 1 fails, is interrupted or loses power at each of its steps."""

import random
import shutil
from contextlib import suppress
from dataclasses import replace

import pytest

import sealmem
from tests.store import format_fixture
from tests.store.faulty_files import FaultyFiles, Inode, disk_full, installed, without_syncs
from tests.store.support import SMALL_FILES, folder_image, tuned, write_image


@pytest.fixture(params=["1-closed", "1-killed"])
def image(request):
    return folder_image(format_fixture.FOLDER / request.param)


def upgrade(path, image, files):
    write_image(path, image)
    files.inodes = {str(path / name): Inode(data) for name, data in image.items()}
    files.synced_inodes = dict(files.inodes)
    with installed(files), tuned(replace(SMALL_FILES, smallest_file=6000, buffer_size=50_000)):
        sealmem.open(path).close()


def assert_opens_whole(path):
    for readonly in (True, False):
        with without_syncs(), sealmem.open(path, readonly=readonly) as store:
            format_fixture.assert_whole(store)
    assert not [*path.glob("*.segment"), *path.glob("*.index"), *path.glob("*.new")]
    shutil.rmtree(path)


@pytest.mark.parametrize("fault", ["once", "until healed", "ctrl-c"])
def test_each_step_fails_in_turn(tmp_path, image, fault):
    path, counter = tmp_path / "store", FaultyFiles()
    upgrade(path, image, counter)
    assert_opens_whole(path)
    assert counter.steps > 20
    for step in range(counter.steps):
        faulty = range(step, 10**9) if fault == "until healed" else {step}
        with suppress(sealmem.StorageError, KeyboardInterrupt):
            upgrade(
                path,
                image,
                FaultyFiles(faulty, KeyboardInterrupt if fault == "ctrl-c" else disk_full),
            )
        assert_opens_whole(path)


def test_a_full_disk_leaves_the_store_as_it_was_and_says_how_to_read_it(tmp_path, image):
    with pytest.raises(sealmem.StorageError, match="readonly=True opens it as it is"):
        upgrade(tmp_path / "store", image, FaultyFiles({5}))
    assert folder_image(tmp_path / "store") == image


def test_a_kill_or_a_power_cut_before_each_step(tmp_path, image):
    files, chance, left = FaultyFiles(), random.Random(1), []
    files.before_step = lambda: left.extend(
        [folder_image(tmp_path / "live"), *files.after_power_cut(chance)]
    )
    upgrade(tmp_path / "live", image, files)
    assert len(left) > 80
    for remains in left:
        write_image(tmp_path / "cut", remains)
        assert_opens_whole(tmp_path / "cut")


def test_the_old_files_do_not_count_against_max_disk(tmp_path, image, monkeypatch):
    monkeypatch.setattr("sealmem.store.options.SMALLEST_MAX_DISK", 1)
    write_image(tmp_path / "store", image)
    most = sum(len(data) for name, data in image.items() if name.endswith(".segment"))
    with without_syncs(), sealmem.open(tmp_path / "store", max_disk=most) as store:
        format_fixture.assert_whole(store)
