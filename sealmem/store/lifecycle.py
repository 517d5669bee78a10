"""Opening and closing an engine, and what happens to open ones at exit and at a fork."""

import atexit
import errno
import os
import tempfile
import warnings
import weakref
from contextlib import closing, suppress

from sealmem.disk import filesystem
from sealmem.disk.folder import Folder, StoreFolder
from sealmem.disk.log import Log
from sealmem.disk.manifest import Manifest
from sealmem.disk.recorder import Recorder
from sealmem.errors import CorruptionError, StorageError
from sealmem.memory import Meter
from sealmem.store import limits
from sealmem.store.catalog import Catalog
from sealmem.store.durability.recovery import attach_log
from sealmem.store.durability.snapshot import load_snapshot, write_snapshot
from sealmem.store.durability.sweeps import replay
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
        folder = _spill_folder(files, options)
    else:
        folder = StoreFolder(files, options.path, readonly=options.readonly)
    scratch = Meter()
    log = None
    try:
        if isinstance(folder, StoreFolder):
            manifest = folder.read_manifest() or _create(folder, seed)
            log = new_log(folder, scratch, options)
            engine = _reopen(options, folder, manifest, log, scratch)
        else:
            log = new_log(folder, scratch, options)
            engine = Engine(options, log, scratch, seed, Catalog())
        if options.record is not None:
            engine.recorder = Recorder(files, options.record)
    except BaseException:
        (log or folder).close()
        raise
    engine.finalizer = close_engine
    _open_engines.add(engine)
    return engine


def new_log(folder: Folder, scratch: Meter, options: Options) -> Log:
    sizes = limits.tuning
    if options.direct_io:
        with closing(folder.probe()) as probe:
            probe.set_direct(True)
    return Log(
        folder,
        scratch,
        sizes.block_size,
        sizes.smallest_segment,
        options.max_disk,
        options.direct_io,
    )


def flush_engine(engine: Engine) -> None:
    if not engine.durable:
        engine.log.drain()
    elif engine.log.changed:
        engine.compactor.publish(engine.log.segments[0].number)
    if engine.recorder is not None:
        engine.recorder.flush()


def close_engine(engine: Engine) -> None:
    def last_step() -> None:
        folder = engine.log.folder
        try:
            if isinstance(folder, StoreFolder) and engine.log.changed and not folder.is_gone():
                engine.compactor.publish(engine.log.segments[0].number)
                write_snapshot(engine, folder)
        finally:
            if engine.recorder is not None:
                engine.recorder.flush()

    engine.shut(last_step)


def _spill_folder(files: filesystem.FileSystem, options: Options) -> Folder:
    path = os.path.abspath(options.spill_dir or tempfile.gettempdir())
    if options.spill_dir is not None:
        files.make_folder(path)
        files.temporary(path).close()
    if options.overflow in ("tiered", "disk") and files.is_in_memory(path):
        warnings.warn(
            f"{path} is itself in memory (tmpfs), so spilling there frees none; "
            "give spill_dir a folder on a disk",
            RuntimeWarning,
            stacklevel=4,
        )
    return Folder(files, path)


def _create(folder: StoreFolder, seed: int) -> Manifest:
    if folder.readonly:
        raise StorageError(errno.ENOENT, f"there is no store in {folder.path}")
    manifest = Manifest(folder.store_id, seed, 1, [], Catalog().encode())
    folder.write_manifest(manifest)
    return manifest


def _reopen(
    options: Options, folder: StoreFolder, manifest: Manifest, log: Log, scratch: Meter
) -> Engine:
    catalog = attach_log(log, folder, manifest)
    if log.extent() == list(enumerate(manifest.lengths, manifest.first_segment)):
        with suppress(CorruptionError):
            engine = Engine(options, log, scratch, manifest.hash_seed, catalog)
            load_snapshot(engine, folder)
            return engine
    engine = Engine(options, log, scratch, manifest.hash_seed, catalog)
    log.live = 0
    for segment in log.segments:
        replay(engine, segment, folder.header_size, segment.length)
    if not options.readonly and log.extent():
        folder.discard_snapshot()
        log.changed = True
    return engine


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
