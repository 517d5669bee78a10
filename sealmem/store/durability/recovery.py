"""Makes an engine of a store's folder, whether the store is new, closed, killed or of format 1."""

import errno
import sys
from contextlib import suppress

from sealmem.disk.folder import FLUSHED, JOURNAL, MANIFEST, SEGMENT, UNFINISHED, StoreFolder
from sealmem.disk.spill import SpillFile
from sealmem.errors import CorruptionError, StorageError
from sealmem.store.catalog import Catalog
from sealmem.store.durability import format_1
from sealmem.store.durability.checkpoints import Checkpoints
from sealmem.store.durability.manifest import (
    FORMAT_VERSION,
    Manifest,
    State,
    flushed_length,
    malformed_in,
    read_manifest,
    seal,
)
from sealmem.store.durability.replay import Replay
from sealmem.store.engine import Engine
from sealmem.store.options import Options


def recover(folder: StoreFolder, options: Options, seed: int) -> Engine:
    manifest = read_manifest(folder) or _create(folder, seed)
    folder.next_number = max([folder.next_number, *(n + 1 for n, _ in folder.listing())])
    volume = SpillFile(folder.files, None) if folder.readonly else folder
    engine = Engine(options, volume, folder, manifest.hash_seed, Catalog())
    try:
        if manifest.version == 1:
            _upgrade(engine, folder, manifest)
        else:
            _reopen(engine, folder, manifest)
        if not folder.readonly:
            _remove_leftovers(folder)
        engine.admission.settle()
    except BaseException:
        volume.close()
        raise
    folder.most = options.max_disk
    folder.reads = folder.writes = volume.reads = volume.writes = 0
    return engine


def _create(folder: StoreFolder, seed: int) -> Manifest:
    """A manifest comes before any other file, so that a folder without one is never a store."""
    if folder.readonly:
        raise StorageError(errno.ENOENT, f"there is no store in {folder.path}")
    state = State(Catalog(), {1: (0, 0)}, [], []).describe(folder)
    fields = {"store_id": folder.store_id, "hash_seed": seed, "state": state, "journal": 0}
    folder.stage_small(MANIFEST, seal(fields))
    folder.replace_small(MANIFEST)
    folder.sync_names()
    return Manifest(FORMAT_VERSION, seed, fields)


def _reopen(engine: Engine, folder: StoreFolder, manifest: Manifest) -> None:
    name, checkpoints = folder.join(MANIFEST), engine.upkeep.checkpoints
    with malformed_in(name):
        state = State.described(manifest.fields["state"], folder, name)
        number, start = (
            int(manifest.fields["journal"]),
            int(manifest.fields.get("journal_start", 0)),
        )
    if folder.readonly:  # it reads the writer's value files, and makes none
        engine.tiers.cold.large.volume, engine.tiers.cold.large.smallest = folder, sys.maxsize
    if number == 0:
        if checkpoints is not None:
            checkpoints.write()
        return
    part = folder.adopt(number, JOURNAL)
    _check_present(folder)
    flushed = max(start, flushed_length(folder, number))
    replay = Replay(engine, folder, part, start)
    replay.adopt(state)
    replay.run(flushed)
    if replay.offset < flushed or part.length < flushed:
        raise part.damage(min(replay.stopped_at, part.length))
    if checkpoints is not None:
        _take_over(checkpoints, replay, start, flushed)
    elif part.length > replay.offset:
        part.length = replay.offset


def _take_over(checkpoints: Checkpoints, replay: Replay, start: int, flushed: int) -> None:
    journal, part = checkpoints.journal, replay.reader.part
    journal.switch_to(part, start)
    journal.entries = replay.entries
    journal.values.update(replay.values)
    checkpoints.promised, checkpoints.flushed = replay.promised, flushed
    journal.needs_repair = part.length > replay.offset
    journal.folder.size -= part.length - replay.offset
    part.length = replay.offset


def _upgrade(engine: Engine, folder: StoreFolder, manifest: Manifest) -> None:
    """The old files stand untouched until the new manifest has taken the place of theirs."""
    log = format_1.Log(folder, manifest)
    checkpoints = engine.upkeep.checkpoints
    engine.spaces.use(log.catalog)
    engine.spaces.purge()
    if checkpoints is None:
        log.load_into(engine)
        return
    checkpoints.promised = set(folder.parts.values())
    _remove_leftovers(folder, keeps_format_1=True)
    try:
        log.load_into(engine)
        engine.upkeep.merger.pause()
        checkpoints.write()
    except BaseException as error:
        if checkpoints.journal.part is None:
            with suppress(StorageError):
                for part in set(folder.parts.values()) - checkpoints.promised:
                    folder.remove(part)
        if isinstance(error, StorageError):
            error.add_note(
                "This was while upgrading from format 1; readonly=True opens it as it is."
            )
        raise
    engine.upkeep.survey()
    engine.upkeep.remove_garbage()


def _check_present(folder: StoreFolder) -> None:
    present = {number for number, _ in folder.listing()}
    for part in folder.parts.values():
        if part.number not in present:
            raise CorruptionError(f"{part.name} is missing")


def _remove_leftovers(folder: StoreFolder, *, keeps_format_1: bool = False) -> None:
    """Remove the files that a killed writer had not yet named, or not yet removed."""
    kept = {part.name for part in folder.parts.values()}
    numbered = [
        folder.name_of(number, suffix)
        for number, suffix in folder.listing()
        if not (keeps_format_1 and suffix == SEGMENT)
    ]
    small = {
        MANIFEST + UNFINISHED,
        FLUSHED + UNFINISHED,
        *(() if keeps_format_1 else format_1.SNAPSHOTS),
    }
    others = [folder.join(name) for name in folder.files.names(folder.path) if name in small]
    leftovers = [path for path in numbered + others if path not in kept]
    if leftovers:
        folder.sync_names()  # the manifest that no longer names them must outlast them
    for path in leftovers:
        folder.remove_file(path)
