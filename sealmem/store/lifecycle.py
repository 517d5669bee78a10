"""Opening an engine, and what happens to open ones at exit, at a fork and in a pickle."""

import atexit
import os
import tempfile
import warnings
import weakref
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache

from sealmem.disk import filesystem
from sealmem.disk.folder import MANIFEST, StoreFolder
from sealmem.disk.part import FrameReader
from sealmem.disk.recorder import Recorder
from sealmem.disk.signal import Signal
from sealmem.disk.spill import SpillFile
from sealmem.disk.writable_folder import WritableFolder
from sealmem.errors import LockedError, StorageError
from sealmem.forks import notice_fork, on_fork
from sealmem.machine import usable_memory
from sealmem.sizes import format_size
from sealmem.store import dropping
from sealmem.store.catalog import Catalog
from sealmem.store.check import Checker
from sealmem.store.durability import recovery
from sealmem.store.durability.journal import HEADER_SIZE, store_id_in
from sealmem.store.durability.manifest import flushed_length, read_manifest
from sealmem.store.engine import Engine
from sealmem.store.options import Options
from sealmem.store.sharing.following import Follower
from sealmem.store.sharing.turns import Sharer

_SEED_BITS = (1 << 63) - 1
_usable_memory = cache(usable_memory)
_open_engines: "weakref.WeakSet[Engine]" = weakref.WeakSet()


def open_engine(options: Options) -> Engine:
    engine = Engine(options)
    connect(engine)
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


def resize_engine(engine: Engine, memory: int) -> None:
    """The new budget also holds wherever a fork or a pickle opens the store again."""
    engine.admission.resize(memory)
    if engine.pickled_as is not None:
        engine.pickled_as = open_engine, (replace(engine.pickled_as[1][0], memory=memory),)


def flush_engine(engine: Engine) -> None:
    if isinstance(engine.follower, Sharer):
        engine.follower.flush(engine)
    elif engine.upkeep.checkpoints is not None:
        engine.quota.mend()
        engine.upkeep.checkpoints.flush()
    if engine.admission.recorder is not None:
        engine.admission.recorder.flush()


def check_engine(engine: Engine) -> None:
    folder = engine.folder
    if folder is not None:
        read_manifest(folder)
        journal = engine.journal.part if engine.follower is None and engine.journal else None
        journal = journal if engine.follower is None else engine.follower.journal
        if journal is not None:
            flushed_length(folder, journal.number)
            if store_id_in(journal) != folder.store_id:
                raise journal.damage(0)
            FrameReader(journal).verify_from(HEADER_SIZE)
    Checker(engine).run()


def connect(engine: Engine) -> None:
    """The engine takes each file as soon as it is open, so a failure can let go of them all."""
    notice_fork()  # now, or this engine would be taken for the parent's
    options, files = engine.options, filesystem.current
    # As for a dict: the same within a process, and between processes under PYTHONHASHSEED.
    seed = (hash("sealmem") if options.hash_seed is None else options.hash_seed) & _SEED_BITS
    options.policy()  # a policy that cannot be made should fail before a folder is
    _open_engines.add(engine)  # from now on, a child of another thread must not keep its locks
    try:
        if options.path is None:
            engine.assemble(_spill_file(files, options), seed)
            engine.spaces.use(Catalog())
        else:
            kind = StoreFolder if options.readonly else WritableFolder
            _connect_to_folder(engine, kind(files, options.path), seed)
        engine.quota.begin()
        if options.drops and not options.readonly:
            engine.before_transaction = dropping.Headroom()
        if options.record is not None:
            engine.admission.recorder = Recorder(files, options.record)
        engine.is_open = True
        if engine.folder is not None and engine.folder.loss:
            warnings.warn(engine.folder.loss, RuntimeWarning, stacklevel=3)
    except BaseException:
        engine.let_go_of_files()
        raise


def _connect_to_folder(engine: Engine, folder: StoreFolder, seed: int) -> None:
    options, signal = engine.options, Signal(folder, engine.options.shared)
    engine.folder, engine.signal = folder, signal
    if not isinstance(folder, WritableFolder):
        folder.holds_all_open = True
        engine.assemble(SpillFile(folder.files, None), recovery.existing_manifest(folder).hash_seed)
        engine.follower = Follower(folder, signal)
        engine.follower.refresh(engine)
    elif options.shared:
        _join_writers(engine, folder, signal, seed)
    else:
        _lock(folder, shared=False)
        signal.attach(creates=False)
        _recover_alone(engine, folder, seed)
        signal.attach()
        signal.take_over(engine.journal.part.number, engine.journal.part.length)  # type: ignore[union-attr]
        folder.share_doubts = signal.share_doubts
        recovery.inherit_doubts(folder, signal)
        engine.admission.settle_quietly()
    if engine.follower is not None:
        here = replace(options, path=folder.path, record=None)
        engine.pickled_as = open_engine, (here,)
    if options.direct_io:
        with closing(folder.files.open(folder.join(MANIFEST), os.O_RDONLY)) as probe:
            probe.set_direct(True)
    folder.direct, folder.most = options.direct_io, options.max_disk
    folder.reads = folder.writes = engine.volume.reads = engine.volume.writes = 0


def _recover_alone(engine: Engine, folder: WritableFolder, seed: int) -> None:
    manifest = read_manifest(folder) or recovery.create(folder, seed)
    engine.assemble(folder, manifest.hash_seed)
    recovery.recover(engine, folder, engine.new_checkpoints(), manifest)


def _join_writers(engine: Engine, folder: WritableFolder, signal: Signal, seed: int) -> None:
    """Only making a store waits for the turn, so that a long transaction keeps no reader out."""
    _lock(folder, shared=True)
    is_made = _has_journal(folder)  # which refuses a folder of other files, before adding to it
    signal.attach()
    folder.share_doubts = signal.share_doubts
    if is_made:
        with suppress(LockedError):
            signal.take_turn(0)
    else:
        signal.take_turn(engine.options.timeout)
        if not _has_journal(folder):  # the turn is as good as being alone
            _make_store(engine.options, folder, seed)
    folder.holds_all_open = True
    engine.assemble(
        SpillFile(folder.files, folder.path), recovery.existing_manifest(folder).hash_seed
    )
    engine.follower = sharer = Sharer(folder, signal, engine)
    engine.writer.share_through(sharer, signal)
    if signal.has_turn:
        sharer.recover(engine)
        signal.give_turn()
    else:
        sharer.refresh(engine)


def _has_journal(folder: StoreFolder) -> bool:
    manifest = read_manifest(folder)
    return manifest is not None and manifest.journal != 0


def _make_store(options: Options, folder: StoreFolder, seed: int) -> None:
    maker = Engine(replace(options, shared=False))
    try:
        maker.folder = own = WritableFolder(folder.files, folder.path)
        own.is_writable = folder.is_writable
        _recover_alone(maker, own, seed)
    finally:
        maker.let_go_of_files()


def _lock(folder: StoreFolder, *, shared: bool) -> None:
    try:
        folder.take_lock(shared=shared)
    except LockedError:
        advice = "for several writers, open each with shared=True; readonly=True works beside any"
        for engine in list(_open_engines):
            if engine.is_open and engine.folder and engine.folder.is_locked_as(folder):
                raise LockedError(
                    f"{folder.path} is already open in this process, as when a notebook cell runs "
                    f"again; go on with that store, or close it first. Or, {advice}"
                ) from None
        how = "without shared=True" if shared else "for writing"
        raise LockedError(
            f"{folder.path} is already open {how} in another process; {advice}"
        ) from None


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
    notice_fork()
    for engine in list(_open_engines):
        # One that some thread is using is left as a kill would leave it, which is safe.
        if engine.is_open and not engine.gate.depth:
            with suppress(StorageError):
                engine.close()


def _disown_all() -> None:
    """In a forked child. A follower opens the store again when it is next used."""
    for engine in list(_open_engines):
        if engine.gate.refusal is not None:  # another thread may have been closing it
            engine.let_go_of_files()
        elif engine.pickled_as is not None:
            engine.start_over(engine.pickled_as[1][0], connect)
        else:
            engine.gate.shut_after_fork()
            engine.let_go_of_files()


on_fork(_disown_all)
