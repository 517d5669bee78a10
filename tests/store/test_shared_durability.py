"""What shared writers leave after a power cut, when each must sync what the others wrote."""

import os
import random
import shutil
import subprocess

import pytest

import sealmem
from sealmem.disk.filesystem import FileSystem
from tests.store.faulty_files import FaultyFiles, installed, without_syncs
from tests.store.support import (
    TINY,
    contents,
    noise,
    python_command,
    python_environment,
    tuned,
    write_image,
)
from tests.store.test_sharing import change_at_random


def assert_survives(files, folder, expected, chance):
    for image in files.after_power_cut(chance):
        write_image(folder, image)
        with without_syncs(), sealmem.open(folder, shared=True) as store:
            assert contents(store) == expected
        shutil.rmtree(folder)


@pytest.mark.parametrize("seed", range(2))
def test_a_durable_commit_or_a_flush_covers_every_earlier_commit(tmp_path, seed):
    chance, options = random.Random(seed), {"shared": True, "memory": "512KiB", "hot_rows": 12}
    with (
        tuned(TINY),
        installed(FaultyFiles()) as files,
        sealmem.open(tmp_path / "store", **options) as hasty,
        sealmem.open(tmp_path / "store", **options) as other,
        sealmem.open(tmp_path / "store", durability="power", **options) as careful,
    ):
        for step in range(40):
            for _ in range(chance.randrange(4)):
                change_at_random(chance.choice([hasty, other]), chance)
            if step % 2:
                careful["step"] = noise(step, chance.choice([10, 900]))
            else:
                other.flush()
            assert_survives(files, tmp_path / "cut", contents(careful), chance)


def test_a_flush_covers_another_writers_new_table(tmp_path):
    with (
        installed(FaultyFiles()) as files,
        sealmem.open(tmp_path / "store", shared=True) as one,
        sealmem.open(tmp_path / "store", shared=True) as two,
    ):
        two[1] = 1
        two.flush()
        one.create_table("t", "id", "id")
        two.flush()
        assert_survives(files, tmp_path / "cut", ({1: 1}, {"t": []}), random.Random(0))


def test_closing_syncs_though_another_writer_has_the_turn(tmp_path):
    with installed(FaultyFiles()) as files, sealmem.open(tmp_path / "store", shared=True) as busy:
        closing = sealmem.open(tmp_path / "store", shared=True)
        closing[1] = value = noise(1, 50_000)
        with busy.transaction():
            closing.close()
            assert_survives(files, tmp_path / "cut", ({1: value}, {}), random.Random(0))


def test_a_listing_that_misses_the_manifest_as_it_is_renamed_is_no_damage(tmp_path):
    class Racing(FileSystem):
        def names(self, folder):
            return [name for name in os.listdir(folder) if name != "sealmem.manifest"]

    with sealmem.open(tmp_path, shared=True) as store, installed(Racing()):
        store[1] = 2
        for kind in ("shared", "readonly"):
            with sealmem.open(tmp_path, **{kind: True}) as other:
                assert other[1] == 2


@pytest.mark.parametrize("shared", [False, True])
def test_a_reader_forgets_a_failed_commit_whose_writer_died_taking_it_back(tmp_path, shared):
    script = f"""
        import os, sys, sealmem
        from tests.store import faulty_files

        def fail(file):
            raise faulty_files.disk_full()

        def cut_and_die(file, size):
            print(flush=True)
            input()
            os.ftruncate(file.descriptor, size)
            os._exit(0)

        with faulty_files.installed(faulty_files.FaultyFiles()):
            store = sealmem.open(sys.argv[1], shared={shared}, durability="power")
            store["key"] = "old"
            faulty_files.FaultyFile.raw_sync = fail
            faulty_files.FaultyFile.raw_truncate = cut_and_die
            store["key"] = "bad"
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    writer = subprocess.Popen(python_command(script, tmp_path), env=python_environment(), **pipes)
    assert writer.stdout.readline() == b"\n"
    with sealmem.open(tmp_path, readonly=True) as reader:
        writer.communicate(b"\n")
        with sealmem.open(tmp_path, shared=shared) as store:
            store["key"] = "new"
            assert reader["key"] == "new"
