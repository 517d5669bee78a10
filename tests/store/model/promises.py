"""When the store may refuse a change, and how large its files may be."""

import os
from contextlib import contextmanager
from math import isqrt

import sealmem
from sealmem.store.limits import Tuning
from tests.store.model.draws import KiB, MiB

KEY_SHARE = 64  # the room that a full store may keep back, in lengths of its longest key
ROW_IN_MEMORY = 400


def check_refusal(round_, error, size, *, deletes):
    assert may_refuse(round_, error, size, deletes=deletes), (
        f"{size:,} bytes were refused, beside {round_.model.weight():,}"
    )


def may_refuse(round_, error, size, *, deletes):
    """For a change of that size, on a disk that works."""
    options, model = round_.options, round_.model
    is_cache = options.get("when_full") == "drop"
    lacks_disk = isinstance(error, sealmem.StorageError)
    if "after a sync has failed" in str(error):  # earlier in the same transaction
        return bool(round_.transactions)
    if lacks_disk and not (options["max_disk"] and "max_disk" in str(error)):
        return False
    if "more than a few keys" in str(error):
        return size > 8 * KiB and 1024 * round_.longest_key > round_.budget()
    if not lacks_disk and round_.spills():  # which holds any amount of data
        return KEY_SHARE * round_.longest_key > round_.budget() and not deletes
    if round_.transactions or deletes:
        return bool(round_.transactions)
    round_.counts["calls"] += len(model.values) // 50  # the effort of weighing them
    needed = 2 * size + (model.weight_of_tables() if is_cache else model.weight())
    needed += KEY_SHARE * round_.longest_key
    if lacks_disk:
        needed += 8 * isqrt(round_.longest_key * needed) if round_.path else 0  # for the manifest
        return needed > options["max_disk"] // 2
    rows = sum(len(table.rows) for table in model.tables.values())
    rows += 0 if is_cache else len(model.values)
    return needed + ROW_IN_MEMORY * rows > round_.budget() // 2 - 100 * KiB


def listing(path):
    return {file.name: (file.inode(), file.stat().st_size) for file in os.scandir(path)}


def size_of_files(round_):
    if round_.path is None:
        return round_.store.stats().disk_bytes
    return sum(size for _, size in listing(round_.path).values())


def check_sizes(round_):
    size, stats = size_of_files(round_), round_.store.stats()
    assert size <= (round_.options["max_disk"] or size), "the files outgrew max_disk"
    assert min(stats.hot_rows, stats.warm_rows, stats.cold_rows) >= 0
    if round_.transactions or round_.is_behind_with_upkeep:
        return
    # Rows that a rollback could not put on a full disk are within the bound's fixed part.
    slack = 512 * KiB if round_.path is None and round_.options["max_disk"] else 0
    slack += 2 * (Tuning().block_size - round_.tuning.block_size)  # the budget's own margin
    if round_.tuning.leaf_size < 4 * KiB:  # a few sorted keys then take a whole page
        slack += KiB * stats.hot_rows
    assert stats.memory_bytes <= stats.memory_budget + slack, stats
    if round_.tuning == Tuning() and size > MiB:
        most = 2.25 * round_.model.weight() + MiB + KEY_SHARE * round_.longest_key
        assert size <= most, f"the files take {size:,} bytes, for {round_.model.weight():,}"


@contextmanager
def changing_no_file(path):
    before = listing(path)
    yield
    assert listing(path) == before, "a handle that only read has changed the files"
