"""Brings an engine up to a store's folder, be it new, closed, killed or of format 1."""

import errno
from contextlib import suppress

from sealmem.disk.folder import FLUSHED, JOURNAL, MANIFEST, SEGMENT, UNFINISHED, StoreFolder
from sealmem.disk.signal import Signal
from sealmem.disk.writable_folder import WritableFolder
from sealmem.errors import CorruptionError, StorageError
from sealmem.store.catalog import Catalog
from sealmem.store.durability import format_1
from sealmem.store.durability.checkpoints import Checkpoints
from sealmem.store.durability.manifest import Manifest, State, flushed_length, read_manifest, seal
from sealmem.store.durability.replay import Replay
from sealmem.store.engine import Engine


def existing_manifest(folder: StoreFolder) -> Manifest:
    manifest = read_manifest(folder)
    if manifest is None:
        raise StorageError(errno.ENOENT, f"there is no store in {folder.path}")
    return manifest


def create(folder: WritableFolder, seed: int) -> Manifest:
    """A manifest comes before any other file, so that a folder without one is never a store."""
    catalog = Catalog()
    state = State(catalog, dict.fromkeys(catalog.numbers(), (0, 0)), [], []).describe(folder)
    fields = {"store_id": folder.store_id, "hash_seed": seed, "state": state}
    folder.stage_small(MANIFEST, seal(fields))
    folder.replace_small(MANIFEST)
    folder.sync_names()
    return existing_manifest(folder)


def recover(
    engine: Engine, folder: WritableFolder, checkpoints: Checkpoints, manifest: Manifest
) -> None:
    """For the only writer."""
    skip_used_numbers(folder)
    if manifest.version == 1:
        _upgrade(engine, folder, checkpoints, manifest)
    elif replay := replay_from(engine, folder, manifest, 0):
        take_over(checkpoints, manifest, replay)
    else:
        checkpoints.write()
    remove_leftovers(folder)


def inherit_doubts(folder: WritableFolder, signal: Signal) -> None:
    """The system reports a failed sync once, so the process that hears of it tells the others."""
    if signal.has_doubts():
        folder.doubt([part for part in folder.parts.values() if not part.is_synced])


def skip_used_numbers(folder: StoreFolder) -> None:
    folder.next_number = max([folder.next_number, *(n + 1 for n, _ in folder.listing())])


def replay_from(
    engine: Engine, folder: StoreFolder, manifest: Manifest, trusted: int
) -> Replay | None:
    """Apply the manifest's state and the journal's whole commits; None if there is no journal."""
    state = State.of_manifest(manifest, folder, [])
    if manifest.journal == 0:
        engine.spaces.use(state.catalog)
        return None
    # Before the journal is measured, since a live writer may be adding to both.
    flushed = max(manifest.journal_start, flushed_length(folder, manifest.journal))
    announced = cut_to = 0
    if engine.signal is not None:
        announced = engine.signal.length_since_boot(manifest.journal)
        cut_to = engine.signal.length_being_cut_to(manifest.journal)
    part = folder.adopt(manifest.journal, JOURNAL)
    present = {number for number, _ in folder.listing()}
    for missing in folder.parts.keys() - present:
        raise CorruptionError(f"{folder.parts[missing].name} is missing")
    replay = Replay(engine, folder, part, manifest.journal_start)
    replay.adopt(state, False)
    length = part.length
    part.set_length(min(length, max(cut_to or length, flushed)))
    replay.run(max(flushed, trusted))
    part.set_length(length)
    if min(replay.offset, part.length) < flushed:
        raise part.damage(min(replay.stopped_at, part.length))
    replay.flushed, folder.loss = flushed, _loss_in(replay, announced)
    return replay


def _loss_in(replay: Replay, announced: int) -> str:
    """Describe the whole commits that the replay could not reach. Only a power cut excuses that."""
    if replay.offset >= (announced or replay.part.length):
        return ""
    count = replay.count_later_commits()
    if not count and not announced:
        return ""
    if not count and not replay.lacks:
        return (
            f"{replay.part.name} is cut or damaged at offset {replay.stopped_at} of {announced}, "
            "so the store opens without the commits from there on"
        )
    cause = replay.lacks or replay.part.damage(replay.stopped_at)
    later = f"{count:,} later commit{'s' * (count != 1)}"
    if announced:
        raise CorruptionError(
            f"{cause}, and no power cut explains that; `sealmem salvage` can keep the {later}"
        )
    return (
        f"{cause}, as after a power cut, so the store opens without that commit and the {later}; "
        "`sealmem salvage` can keep those, until the store is written to"
    )


def take_over(checkpoints: Checkpoints, manifest: Manifest, replay: Replay) -> None:
    """Go on writing where the replay ended."""
    journal, part = checkpoints.journal, replay.part
    journal.switch_to(part, manifest.journal_start)
    journal.awaits_manifest, journal.needs_repair = False, part.length > replay.offset
    part.set_length(replay.offset)
    checkpoints.start_from(replay.flushed)
    note_commits(checkpoints, replay)
    if journal.folder.loss:
        journal.keeps_tail = True
        _keep_every_file(journal.folder, checkpoints)


def _keep_every_file(folder: WritableFolder, checkpoints: Checkpoints) -> None:
    """Until the next checkpoint, for the commits that were left out."""
    for number, suffix in folder.listing():
        if number not in folder.parts:
            checkpoints.promised.add(folder.adopt(number, suffix))


def note_commits(checkpoints: Checkpoints, replay: Replay) -> None:
    journal = checkpoints.journal
    journal.entries += replay.entries
    for number, size in replay.values.items():
        journal.values[number] = journal.values.get(number, 0) + size
    if replay.promised:
        checkpoints.promised |= replay.promised


def _upgrade(
    engine: Engine, folder: WritableFolder, checkpoints: Checkpoints, manifest: Manifest
) -> None:
    """The old files stand untouched until the new manifest has taken the place of theirs."""
    log = format_1.Log(folder, manifest)
    checkpoints.promised = set(folder.parts.values())
    remove_leftovers(folder, keeps_format_1=True)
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


def remove_leftovers(folder: WritableFolder, *, keeps_format_1: bool = False) -> None:
    """Remove the files that a killed writer had not yet named, or not yet removed."""
    kept = {part.name for part in folder.parts.values()}
    numbered = [
        folder.name_of(number, suffix)
        for number, suffix in folder.listing()
        if not (keeps_format_1 and suffix == SEGMENT)
    ]
    small = {MANIFEST + UNFINISHED, FLUSHED + UNFINISHED}
    small.update(() if keeps_format_1 else format_1.SNAPSHOTS)
    others = [folder.join(name) for name in folder.files.names(folder.path) if name in small]
    leftovers = [path for path in numbered + others if path not in kept]
    if leftovers:
        folder.sync_names()  # the manifest that no longer names them must outlast them
    for path in leftovers:
        folder.remove_file(path)
