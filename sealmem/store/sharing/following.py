"""Keeps an engine up with a store that other processes write.

A follower takes no lock. It applies the journal's new commits when the signal says that there are
some, and holds every file of its picture open, so a writer may remove them at any time. Whatever
it must spill goes to a file of its own. If anything is amiss, it starts afresh from the manifest.
"""

from sealmem.disk.folder import JOURNAL, MANIFEST, StoreFolder
from sealmem.disk.part import Part
from sealmem.disk.signal import Signal
from sealmem.errors import CorruptionError
from sealmem.store.durability import format_1, recovery
from sealmem.store.durability.manifest import Manifest, State
from sealmem.store.durability.replay import Replay
from sealmem.store.engine import Engine
from sealmem.store.runs.merging import Progress

_NUMBER_MASK = 0xFFFFFFFF  # the part of a journal's number that the signal holds
_ALL = 1 << 62


class Follower:
    """It keeps no reference to the engine, so that dropping the store still closes it."""

    def __init__(self, folder: StoreFolder, signal: Signal) -> None:
        self.folder, self.signal = folder, signal
        self.journal: Part | None = None  # its length is how far it has been applied
        self.merges: list[Progress] = []
        self.has_format_1 = False

    def refresh(self, engine: Engine) -> None:
        was_attached = self.signal.is_attached
        is_attached = self.signal.attach()
        number, length, is_continuous = self.signal.look()
        if not is_continuous or (is_attached and not was_attached):
            self.reload(engine)
        elif is_attached and not self._advance(engine, number, length):
            self.reload(engine, (number, length))
        self.signal.is_current = True
        engine.admission.settle_quietly()

    def reload(self, engine: Engine, vouched: tuple[int, int] = (0, 0)) -> None:
        """A writer may replace the files at any step, so a failure counts only if it has not."""
        while True:
            before = self.folder.read_small(MANIFEST)
            try:
                if self._load(engine, recovery.existing_manifest(self.folder), vouched):
                    return
            except CorruptionError:
                if self.folder.read_small(MANIFEST) == before:
                    raise
            if self.folder.read_small(MANIFEST) == before:
                return

    def _load(self, engine: Engine, manifest: Manifest, vouched: tuple[int, int]) -> bool:
        """Tell whether the journal was read to its end."""
        folder, large = self.folder, engine.tiers.cold.large
        if manifest.version == 1 and self.has_format_1:
            return True
        self.journal = None
        engine.upkeep.merger.cancel()
        engine.restorer.start_afresh()
        for part in list(folder.parts.values()):
            folder.forget(part)
        large.current, large.may_write = None, manifest.version == 1
        large.volume = engine.volume if manifest.version == 1 else folder
        if manifest.version == 1:
            format_1.Log(folder, manifest).load_into(engine)
            self.has_format_1 = True
            return True
        self.has_format_1 = False
        trusted = vouched[1] if vouched[0] == manifest.journal & _NUMBER_MASK else 0
        replay = recovery.replay_from(engine, folder, manifest, trusted)
        if replay is None:
            return True
        self.journal, self.merges = replay.part, replay.merges
        return self.begin_journal(engine, manifest, replay)

    def begin_journal(self, engine: Engine, manifest: Manifest, replay: Replay) -> bool:
        is_whole = replay.offset == replay.part.length
        replay.part.set_length(replay.offset)
        return is_whole

    def _advance(self, engine: Engine, number: int, length: int) -> bool:
        """Go on from where it was, keeping the hot rows, if no checkpoint has been missed."""
        journal, folder = self.journal, self.folder
        if journal is None:
            return False
        try:
            if number == journal.number & _NUMBER_MASK:
                return self._apply(engine, journal, length)
            manifest = recovery.existing_manifest(folder)
            previous, end = manifest.fields.get("previous", (0, 0))
            if (number, previous) != (manifest.journal & _NUMBER_MASK, journal.number):
                return False
            if not self._apply(engine, journal, end) or journal.length != end:
                return False
            return self._apply(engine, self._switch(engine, manifest), length)
        except CorruptionError:
            return False

    def _switch(self, engine: Engine, manifest: Manifest) -> Part:
        """The checkpoint holds just what this engine does, so every resident row is saved."""
        folder = self.folder
        state = State.of_manifest(manifest, folder, engine.tiers.cold.runs)
        self.journal = folder.adopt(manifest.journal, JOURNAL, manifest.journal_start)
        replay = Replay(engine, folder, self.journal, manifest.journal_start)
        replay.adopt(state, True)
        engine.tiers.cold.large.current, self.merges = None, state.merges
        for part in set(folder.parts.values()) - replay.promised - {self.journal}:
            folder.forget(part)
        self.begin_journal(engine, manifest, replay)
        return self.journal

    def _apply(self, engine: Engine, journal: Part, length: int) -> bool:
        if length <= journal.length:
            return True
        replay = Replay(engine, self.folder, journal, journal.length)
        journal.set_length(length)
        replay.run(_ALL)
        if replay.promised:
            self.merges = replay.merges
        self.note_commits(engine, replay)
        return replay.offset == length

    def note_commits(self, engine: Engine, replay: Replay) -> None:
        """For a follower that also writes."""
