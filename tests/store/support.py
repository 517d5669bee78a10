import os
import random
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import sealmem
from sealmem.store import limits

# Sizes at which a few dozen rows fill leaves, blocks, sections, files and journals, transactions
# spill, and keys share fingerprints.
TINY = limits.Tuning(
    block_size=192,
    section_blocks=3,
    smallest_file=1024,
    large_value=500,
    buffer_size=12_000,
    leaf_size=160,
    fingerprint_mask=0x84000003,
    warm_share=0.004,
    most_undo=1500,
    upkeep_step=64,
)
SMALL_FILES = limits.Tuning(
    block_size=512,
    section_blocks=4,
    smallest_file=2048,
    buffer_size=8000,
    leaf_size=512,
    most_undo=3000,
    upkeep_step=256,
)
MODES = ("tiered", "disk", "compress", "none")


@contextmanager
def tuned(tuning):
    usual, limits.tuning = limits.tuning, tuning
    try:
        yield
    finally:
        limits.tuning = usual


class Clock:
    """Stands in for `time.time`, by which keys expire."""

    now = 1_800_000_000.0

    def __call__(self):
        return self.now


@contextmanager
def set_clock():
    with mock.patch("time.time", Clock()) as clock:
        yield clock


def noise(seed, size):
    return random.Random(seed).randbytes(size)


def push_out(store, count=400):
    """Under a small hot_rows, send every row that there was out of the hot tier."""
    table = store.create_table("filler", ("id", "text"), "id", exist_ok=True)
    for number in range(count):
        table.upsert((number, "filler " * 20))
        table.get(number)


def contents(store):
    tables = {name: sorted(map(tuple, store.table(name))) for name in store.tables()}
    return dict(store.items()), tables


def folder_bytes(path):
    return sum(file.stat().st_size for file in Path(path).iterdir())


def folder_image(path):
    return {file.name: file.read_bytes() for file in Path(path).iterdir()}


def write_image(path, image):
    path.mkdir()
    for name, data in image.items():
        (path / name).write_bytes(data)


def python_command(script, *arguments):
    return [sys.executable, "-c", textwrap.dedent(script), *map(str, arguments)]


def python_environment():
    return {**os.environ, "PYTHONPATH": str(Path(sealmem.__file__).parent.parent)}


def run_python(script, *arguments):
    """Run a script in a new interpreter, and return what it prints."""
    command = python_command(script, *arguments)
    done = subprocess.run(command, env=python_environment(), capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return done.stdout
