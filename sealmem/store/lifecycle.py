"""Opening and closing an engine, and what happens to open ones at exit and at a fork."""

import atexit
import os
import tempfile
import warnings
import weakref
from contextlib import closing, suppress

from sealmem.disk import filesystem
from sealmem.disk.folder import JOURNAL, MANIFEST, StoreFolder
from sealmem.disk.recorder import Recorder
from sealmem.disk.spill import SpillFile
from sealmem.errors import StorageError
from sealmem.store.catalog import Catalog
from sealmem.store.check import Checker
from sealmem.store.durability.journal import HEADER_SIZE, store_id_in
from sealmem.store.durability.manifest import flushed_length, read_manifest
from sealmem.store.durability.recovery import recover
from sealmem.store.engine import Engine
from sealmem.store.options import Options

_SEED_BITS = (1 << 63) - 1
_open_engines: "weakref.WeakSet[Engine]" = weakref.WeakSet()


def open_engine(options: Options) -> Engine:
    files = filesystem.current
    # As for a dict: the same within a process, and between processes under PYTHONHASHSEED.
    seed = (hash("sealmem") if options.hash_seed is None else options.hash_seed) & _SEED_BITS
    options.policy()  # a policy that cannot be made should fail before a folder is
    if options.path is None:
        engine = Engine(options, _spill_file(files, options), None, seed, Catalog())
    else:
        engine = _open_folder(
            StoreFolder(files, options.path, readonly=options.readonly), options, seed
        )
    try:
        if options.record is not None:
            engine.admission.recorder = Recorder(files, options.record)
        engine.finalizer = close_engine
        _open_engines.add(engine)
    except BaseException:
        engine.let_go_of_files()
        raise
    return engine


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


def close_engine(engine: Engine) -> None:
    def last_step() -> None:
        try:
            if engine.folder is not None and not engine.folder.is_gone():
                engine.upkeep.finish()
        finally:
            if engine.admission.recorder is not None:
                engine.admission.recorder.flush()

    engine.shut(last_step)


def _open_folder(folder: StoreFolder, options: Options, seed: int) -> Engine:
    try:
        engine = recover(folder, options, seed)
        if options.direct_io:
            with closing(folder.files.open(folder.join(MANIFEST), os.O_RDONLY)) as probe:
                probe.set_direct(True)
            folder.direct = True
        return engine
    except BaseException:
        folder.close()
        raise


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
                close_engine(engine)


def _disown_all() -> None:
    for engine in list(_open_engines):
        if engine.gate.refusal is None:
            engine.gate.shut_after_fork()
            engine.let_go_of_files()


os.register_at_fork(after_in_child=_disown_all)
