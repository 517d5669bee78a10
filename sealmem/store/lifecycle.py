"""Opening and closing an engine, and what happens to open ones at exit and at a fork."""

import atexit
import os
import tempfile
import warnings
import weakref
from contextlib import ExitStack, closing, suppress
from functools import cache

from sealmem.disk import filesystem
from sealmem.disk.folder import JOURNAL, MANIFEST, StoreFolder
from sealmem.disk.recorder import Recorder
from sealmem.disk.spill import SpillFile
from sealmem.errors import LockedError, StorageError
from sealmem.machine import usable_memory
from sealmem.sizes import format_size
from sealmem.store.catalog import Catalog
from sealmem.store.check import Checker
from sealmem.store.durability.journal import HEADER_SIZE, store_id_in
from sealmem.store.durability.manifest import flushed_length, read_manifest
from sealmem.store.durability.recovery import recover
from sealmem.store.engine import Engine
from sealmem.store.options import Options

_SEED_BITS = (1 << 63) - 1
_usable_memory = cache(usable_memory)
_open_engines: "weakref.WeakSet[Engine]" = weakref.WeakSet()


def open_engine(options: Options, abandon: ExitStack) -> Engine:
    """`abandon` lets go of the files without writing. It is the caller's, so that there is no moment
    at which Ctrl-C would leave the folder locked.
    """
    files = filesystem.current
    # As for a dict: the same within a process, and between processes under PYTHONHASHSEED.
    seed = (hash("sealmem") if options.hash_seed is None else options.hash_seed) & _SEED_BITS
    options.policy()  # a policy that cannot be made should fail before a folder is
    if options.path is None:
        engine = Engine(options, _spill_file(files, options), None, seed, Catalog())
    else:
        folder = StoreFolder(files, options.path, readonly=options.readonly)
        abandon.callback(folder.close)
        engine = _open_folder(folder, options, seed)
    abandon.callback(engine.let_go_of_files)
    if options.record is not None:
        engine.admission.recorder = Recorder(files, options.record)
    engine.is_open = True
    _open_engines.add(engine)
    return engine


def warn_if_too_large(memory: int) -> None:
    if memory > _usable_memory():
        warnings.warn(
            f"a memory budget of {format_size(memory)} is more than the "
            f"{format_size(_usable_memory())} that this process may use, so it may be killed "
            "before any row spills; lower `memory`",
            RuntimeWarning,
            stacklevel=3,
        )


def flush_engine(engine: Engine) -> None:
    if engine.upkeep.checkpoints is not None:
        engine.upkeep.checkpoints.flush()
    if engine.admission.recorder is not None:
        engine.admission.recorder.flush()


def check_engine(engine: Engine) -> None:
    checker, folder = Checker(engine), engine.folder
    if folder is not None:
        read_manifest(folder)
        for part in [part for part in folder.parts.values() if part.name.endswith(JOURNAL)]:
            checkpoints = engine.upkeep.checkpoints
            if checkpoints is None or part is checkpoints.journal.part:
                flushed_length(folder, part.number)
                if store_id_in(part) != folder.store_id:
                    raise part.damage(0)
                checker.check_frames(part, HEADER_SIZE)
    checker.run()


def _open_folder(folder: StoreFolder, options: Options, seed: int) -> Engine:
    try:
        folder.take_lock(shared=options.readonly)
    except LockedError:
        for engine in list(_open_engines):
            if engine.gate.refusal is None and engine.folder and engine.folder.is_same(folder):
                raise LockedError(
                    f"{folder.path} is already open in this process, as when a notebook cell runs "
                    "again; go on with that store, or close it first"
                ) from None
        raise
    engine = recover(folder, options, seed)
    if options.direct_io:
        with closing(folder.files.open(folder.join(MANIFEST), os.O_RDONLY)) as probe:
            probe.set_direct(True)
        folder.direct = True
    return engine


def _spill_file(files: filesystem.FileSystem, options: Options) -> SpillFile:
    path = os.path.abspath(options.spill_dir or tempfile.gettempdir())
    if options.spill_dir is not None:
        files.make_folder(path)
    if options.spill_dir is not None or options.direct_io:
        with closing(files.temporary(path)) as probe:
            probe.set_direct(options.direct_io)
    if options.overflow in ("tiered", "disk") and files.is_in_memory(path):
        warnings.warn(
            f"{path} is itself in memory (tmpfs), so spilling there frees none; "
            "give spill_dir a folder on a disk",
            RuntimeWarning,
            stacklevel=4,
        )
    volume = SpillFile(files, path)
    volume.direct, volume.most = options.direct_io, options.max_disk
    return volume


@atexit.register
def _close_all() -> None:
    for engine in list(_open_engines):
        # One that some thread is using is left as a kill would leave it, which is safe.
        if not engine.gate.depth:
            with suppress(StorageError):
                engine.close()


def _disown_all() -> None:
    for engine in list(_open_engines):
        if engine.gate.refusal is None:
            engine.gate.shut_after_fork()
            engine.let_go_of_files()


os.register_at_fork(after_in_child=_disown_all)
