"""Applies a journal's commits to an engine."""

import json

from sealmem.disk.folder import VALUES, StoreFolder
from sealmem.disk.frame import Frame, Kind
from sealmem.disk.part import FrameReader, Part
from sealmem.errors import CorruptionError
from sealmem.store.catalog import Catalog
from sealmem.store.durability.journal import Changes
from sealmem.store.durability.manifest import State, malformed_in
from sealmem.store.engine import Engine
from sealmem.store.runs.merging import Progress

CHANGES, CHANGES_WITH_VALUES = int(Kind.CHANGES), int(Kind.CHANGES_WITH_VALUES)
CATALOG, STATE = int(Kind.CATALOG), int(Kind.STATE)
LEAST_BUFFER = 2 << 20  # so that opening a small store needs no free disk


class Replay:
    def __init__(self, engine: Engine, folder: StoreFolder, part: Part, offset: int) -> None:
        self.engine, self.cold, self.folder = engine, engine.tiers.cold, folder
        self.part, self.reader, self.changes = part, FrameReader(part), Changes()
        self.flushed = offset
        self.merges: list[Progress] = []
        self.offset = self.stopped_at = offset  # the end of the last commit, and of whole frames
        self.entries = 0
        self.lacks = ""  # the large value for want of which it stopped
        self.values: dict[int, int] = {}
        self.promised: set[Part] = set()

    def run(self, trusted: int) -> int:
        """Apply each whole commit. Past `trusted`, a power cut may have taken a commit's values."""
        reader = self.reader
        while end := self.end_of_commit(trusted):
            while self.offset < end:
                if reader.offset != self.offset and not reader.take(self.offset):
                    raise self.part.damage(self.offset)
                self.apply(reader.frame)
                self.offset = reader.end
        return self.engine.spaces.purge() if self.engine.spaces.has_unlisted else 0

    def end_of_commit(self, trusted: int) -> int:
        """0 if the next commit is not all there."""
        reader, offset = self.reader, self.offset
        while reader.take(offset):
            if reader.frame.kind == CHANGES_WITH_VALUES and not self.has_its_values(
                offset >= trusted
            ):
                break
            offset = reader.end
            if reader.frame.commits:
                return offset
        self.stopped_at = offset
        return 0

    def has_its_values(self, verifies: bool) -> bool:
        changes, large = self.changes, self.cold.large
        changes.start(self.reader.frame)
        while changes.step():
            if changes.record.is_large():
                try:
                    self.folder.adopt(large.part_of(changes.record), VALUES)
                    if verifies:
                        large.verify(changes.record)
                except CorruptionError as error:
                    if not verifies:
                        raise
                    self.lacks = str(error)
                    return False
        return True

    def count_later_commits(self) -> int:
        """Those that lie in the journal after the one at which it stopped."""
        reader, offset = FrameReader(self.part), self.stopped_at
        count = -1 if self.lacks else 0
        while offset < self.part.length:
            if reader.take(offset):
                offset, count = reader.end, count + reader.frame.commits
                self.skip_numbers_in(reader.frame)
            else:
                offset = reader.find_after(offset)
        return max(0, count)

    def skip_numbers_in(self, frame: Frame) -> int:
        """A new file under the number of a missing one could pass for it."""
        changes, folder = self.changes, self.folder
        changes.start(frame)
        while frame.kind == CHANGES_WITH_VALUES and changes.step():
            if changes.record.is_large():
                number = self.cold.large.part_of(changes.record)
                folder.next_number = max(folder.next_number, number + 1)
        return 0

    def apply(self, frame: Frame) -> int:
        engine, cold, changes = self.engine, self.cold, self.changes
        if frame.kind == CATALOG:
            return engine.spaces.use(Catalog.decode(frame.payload()))
        if frame.kind == STATE:
            with malformed_in(self.part.name):
                fields = json.loads(frame.payload())
            return self.adopt(
                State.described(fields, self.folder, self.part.name, cold.runs), False
            )
        changes.start(frame)
        while (frame.kind == CHANGES or frame.kind == CHANGES_WITH_VALUES) and changes.step():
            engine.restorer.apply(changes.record, changes.old_weight)
            self.entries += 1
            if changes.record.is_large():
                cold.large.count_in(changes.record, self.values)
        if not changes.is_at_end():
            raise self.part.damage(self.offset)
        if cold.buffer.used() > LEAST_BUFFER and not engine.admission.has_room(0):
            cold.flush()
        return 0

    def adopt(self, state: State, is_the_same: bool) -> int:
        """`is_the_same` if it holds just the rows that the engine does."""
        engine = self.engine
        self.promised |= state.parts(self.folder)
        self.merges = state.merges
        engine.upkeep.merger.cancel()
        engine.spaces.use(state.catalog)
        if is_the_same:
            engine.tiers.take_all_as_saved()
        else:
            engine.restorer.drop_resident()
        engine.restorer.adopt(state.runs, state.counts)
        return engine.upkeep.merger.resume(state.merges) if self.cold.volume is self.folder else 0
