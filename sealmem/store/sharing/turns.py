"""Lets a follower write, while it holds the turn.

It first catches up, and then appends to the journal like a sole writer. It writes runs into the
folder only within `with_files`, and names them in a checkpoint or a commit before that returns. So
between turns every file is either named or garbage, and the writer that finds the turn abandoned
has only to recover, as after a kill.
"""

import os
from collections.abc import Callable
from contextlib import suppress

from sealmem.disk.signal import Signal
from sealmem.disk.writable_folder import WritableFolder
from sealmem.errors import LockedError, StorageError
from sealmem.store.durability import recovery
from sealmem.store.durability.manifest import Manifest
from sealmem.store.durability.replay import Replay
from sealmem.store.engine import Engine
from sealmem.store.sharing.following import Follower


class Sharer(Follower):
    folder: WritableFolder

    def __init__(self, folder: WritableFolder, signal: Signal, engine: Engine) -> None:
        super().__init__(folder, signal)
        self.cold, self.upkeep, self.own_volume = engine.tiers.cold, engine.upkeep, engine.volume
        self.checkpoints = engine.new_checkpoints()
        self.has_written = self.has_recovered = False
        self.unmerged = 0  # the weight of the spilled transactions that it has committed
        self.killed_before = 0

    def begin_journal(self, engine: Engine, manifest: Manifest, replay: Replay) -> bool:
        is_whole = replay.offset == replay.part.length
        recovery.take_over(self.checkpoints, manifest, replay)
        # Only the holder of the turn can tell a torn tail from a commit that is being written.
        self.checkpoints.journal.needs_repair &= self.signal.has_turn
        return is_whole

    def note_commits(self, engine: Engine, replay: Replay) -> None:
        replay.part.is_synced = False
        recovery.note_commits(self.checkpoints, replay)

    def recover(self, engine: Engine) -> None:
        """With the turn, which its last holder may have dropped at any step."""
        self.signal.look()
        recovery.skip_used_numbers(self.folder)
        self.reload(engine)
        journal = self.checkpoints.journal
        self.folder.expect_new_names()
        if not journal.keeps_tail:
            journal.settle()
        recovery.remove_leftovers(self.folder)
        self.signal.take_over(journal.part.number, journal.part.length)
        self.signal.is_current = self.has_recovered = True
        engine.admission.settle_quietly()

    def begin_turn(self, engine: Engine, was_tidy: bool) -> None:
        self.has_written = True
        if not (was_tidy and self.has_recovered):  # the signal may be from before a power cut
            self.recover(engine)
        elif self.signal.is_behind():
            self.refresh(engine)
        recovery.inherit_doubts(self.folder, self.signal)
        large = self.cold.large
        if large.current is not None and not os.path.exists(large.current.name):
            large.current = None  # it held only what was rolled back, and was taken for garbage

    def reload(self, engine: Engine, vouched: tuple[int, int] = (0, 0)) -> None:
        self._hand_back_files()
        super().reload(engine, vouched)

    def keep_up(self) -> None:
        """At the end of a turn: all merging is done together with a checkpoint."""
        cold, upkeep, checkpoints = self.cold, self.upkeep, self.checkpoints
        earned = checkpoints.journal_size() + self.unmerged + cold.killed - self.killed_before
        # The other writers know nothing of abandoned values, so under a quota none may stay.
        most_abandoned = 0 if cold.max_disk else upkeep.slack + (cold.live >> 4)
        if not checkpoints.journal.keeps_tail and (
            self.unmerged
            or checkpoints.urgency() >= 100
            or cold.large.abandoned > most_abandoned
            or (earned > upkeep.slack and upkeep.has_much_waste(checkpoints.journal.values))
        ):
            with suppress(StorageError):  # the commit stands
                self.with_files(lambda: upkeep.merge_with_checkpoint(earned))

    def commit_runs(self) -> None:
        before = sum(run.size for run in self.cold.runs if run.files[0].part.volume is self.folder)
        self.with_files(self.checkpoints.commit_runs, names_them=True)
        self.unmerged += 1 + max(0, sum(run.size for run in self.cold.runs) - before)

    def with_files(self, action: Callable[[], object], *, names_them: bool = False) -> None:
        """Do what a sole writer may: write runs into the folder, merge them, and checkpoint."""
        cold, upkeep, checkpoints = self.cold, self.upkeep, self.checkpoints
        was_current, self.signal.is_current = self.signal.is_current, False
        merges, self.merges = self.merges, []  # a failure leaves other runs in their places
        try:
            runs = cold.runs
            borrowed = sum(run.files[0].part.volume is self.folder for run in runs)
            upkeep.use_volume(self.folder, checkpoints)
            upkeep.merger.merge_now(runs[: len(runs) - borrowed], set())
            shift = len(cold.runs) - borrowed
            upkeep.merger.resume([(at + shift, *rest) for at, *rest in merges])  # type: ignore[misc]
            action()
            if not names_them:
                upkeep.merger.pause()
                if not checkpoints.names(cold.runs):
                    upkeep.free_files()
                if checkpoints.journal.part is not self.journal:
                    recovery.remove_leftovers(self.folder)
                    self.unmerged, self.killed_before = 0, cold.killed
            self.journal, self.merges = checkpoints.journal.part, upkeep.merger.progress()
            self.signal.is_current = was_current
        finally:
            self._hand_back_files()

    def _hand_back_files(self) -> None:
        self.upkeep.use_volume(self.own_volume, None)

    def flush(self, engine: Engine) -> None:
        engine.take_turn()
        engine.quota.mend()
        self.checkpoints.flush()

    def finish(self, engine: Engine) -> None:
        """Closing waits for nobody: without the turn, it syncs its commits and records nothing."""
        if not self.has_written:
            return
        try:
            engine.take_turn(False)
        except LockedError:
            self._sync_commits()
            return
        engine.quota.mend()
        if self.checkpoints.is_worth_closing_with():
            self.unmerged += 1
            self.keep_up()
        self.flush(engine)

    def _sync_commits(self) -> None:
        """Those in an earlier journal were synced by the checkpoint that retired it."""
        recovery.inherit_doubts(self.folder, self.signal)
        for part in self.folder.parts.values():
            part.sync()
        self.folder.expect_new_names()
        self.folder.sync_names()
