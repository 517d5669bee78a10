"""One store's parts, and the order of the steps that make a change atomic.

A change does all that can fail first: encoding, the policy, making room, writing the log. Only then
does it touch the rows in memory, which cannot fail. So an exception means that nothing changed.
"""

import errno
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from sealmem.disk.log import Log, Mark
from sealmem.disk.record import Record
from sealmem.disk.recorder import Recorder
from sealmem.errors import StateError, StorageError
from sealmem.gate import Gate, current_task
from sealmem.memory import Meter
from sealmem.store.catalog import Catalog
from sealmem.store.codec.key_text import key_to_text
from sealmem.store.codec.keys import KeyCodec
from sealmem.store.codec.packer import Packer
from sealmem.store.codec.unpacker import Unpacker
from sealmem.store.cursor import Cursor
from sealmem.store.durability.compaction import Compactor
from sealmem.store.options import Options
from sealmem.store.resident.admission import Admission
from sealmem.store.resident.tiers import Tiers
from sealmem.store.space import Counters, Space
from sealmem.store.undo import UndoList

MOST_SCRATCH = 512 << 10
LEAF_SIZE = 4096
TOMBSTONE_RESERVE = 3  # eighths of the reserve under max_disk: a full store must allow deletes


class Savepoint:
    changes: int
    mark: Mark
    task: object


class Engine:
    """Callers encode a key with `keys`, `seek` it, encode a value with `packer`, and `write`."""

    def __init__(
        self, options: Options, log: Log, scratch: Meter, seed: int, catalog: Catalog
    ) -> None:
        meter = Meter()
        self.options = options
        self.gate = Gate("store")
        self.log, self.scratch = log, scratch
        self.durable = options.path is not None
        self.syncs = self.durable and options.durability == "power"
        self.refuses_writes = options.readonly
        self.cursor = Cursor(scratch)
        self.tiers = Tiers(self.cursor, log, meter, scratch, options.overflow, seed)
        self.admission = Admission(
            self.tiers, meter, options.memory, options.policy, options.hot_rows
        )
        self.compactor = Compactor(self.tiers, scratch, self.durable, catalog.encode())
        self.undo = UndoList(self.tiers, meter, scratch)
        self.keys = KeyCodec(self.cursor.draft.key_buffer, False)
        self.bounds = KeyCodec(self.cursor.draft.key_buffer, True)
        self.packer = Packer(self.cursor.draft.value_buffer, options.pickle)
        self.unpacker = Unpacker(options.pickle)
        self.mark = Mark()
        self.savepoints: list[Savepoint] = []
        self.old_catalogs: list[Catalog] = []
        self.doomed: list[Space] = []
        self.unfinished_rollback: Savepoint | None = None
        self.behind = False  # whether a rollback or a purge was interrupted
        self.recorder: Recorder | None = None
        self.finalizer: Callable[[Engine], None] | None = None
        self.dropped_counters = Counters()
        self.use_catalog(catalog)

    def __del__(self) -> None:
        if self.finalizer is not None:
            with suppress(StorageError):  # every commit is in the log already
                self.finalizer(self)

    def enter(self) -> int:
        self.gate.enter()
        if self.behind or self.recorder is not None:
            try:
                self.catch_up()
                self.drain_recorder()
            except BaseException:
                self.gate.leave()
                raise
        return 0

    def enter_to_write(self) -> int:
        self.enter()
        if self.refuses_writes or self.log.max_disk:
            try:
                if self.refuses_writes:
                    raise StorageError(errno.EROFS, "the store was opened with readonly=True")
                if not self.savepoints:
                    self.compactor.make_space()
            except BaseException:
                self.gate.leave()
                raise
        return 0

    def leave(self) -> int:
        if self.scratch.bytes > MOST_SCRATCH:
            self.tiers.clear_scratch()
            self.cursor.draft.value_buffer.clear()
        self.gate.leave()
        return 0

    def run(self, action: Callable[[], Any], writes: bool = False) -> Any:
        """Call uncompiled code as one operation; Ctrl-C cannot come between it and the lock."""
        if writes:
            self.enter_to_write()
        else:
            self.enter()
        try:
            return action()
        finally:
            self.leave()

    def catch_up(self) -> int:
        if self.unfinished_rollback is not None:
            self.roll_back(self.unfinished_rollback)
        while self.doomed:
            self.purge(self.doomed[-1])
            self.doomed.pop()
        self.behind = False
        return 0

    def expect(self, space: Space) -> None:
        """Start fetching the index cell that `seek` will read, while the caller packs the row."""
        self.cursor.draft.use_key_buffer(space.number)
        self.tiers.hash(self.cursor.draft)
        space.index.expect(self.cursor.draft.fingerprint)

    def seek(self, space: Space) -> bool:
        """Look up the key in `keys`. If it is there, `cursor.row` is its row."""
        self.cursor.draft.use_key_buffer(space.number)
        found = self.tiers.find(space, self.cursor.draft)
        if slot := self.tiers.slot_of(self.cursor.location):
            self.admission.residency.entries.expect(slot)
        else:
            self.admission.residency.entries.expect_key(self.cursor.draft.hash)
        return found

    def count_read(self, space: Space) -> int:
        if self.recorder is not None:
            self.record("r", space, self.cursor.row)
        return self.admission.read(space)

    def record(self, op: str, space: Space, row: Record) -> int:
        if self.recorder is not None:
            self.recorder.note(op, space.name, key_to_text(space.key_of(row)))
        return 0

    def tier_of(self, location: int) -> str:
        """For a row in the arena, `cursor.row` must be that row, hashed."""
        if not self.tiers.moves_rows:
            hot = self.tiers.slot_of(location) != 0
            return "hot" if hot else self.admission.residency.tier(self.cursor.row.hash)
        if self.tiers.is_in_arena(location):
            return "hot"
        return "cold" if self.tiers.home_of(location) == location else "warm"

    def write(self, space: Space, reindex: bool) -> int:
        """Store the draft in place of the row that `seek` found, if it found one."""
        tiers, draft = self.tiers, self.cursor.draft
        overhead = 0 if tiers.cursor.location else space.index.growth(draft.fingerprint) + 1
        if reindex:
            space.stage(tiers.cursor.row if tiers.cursor.location else None, draft)
            overhead += LEAF_SIZE * len(space.ordered)
        if self.savepoints:
            overhead += self.undo.prepare(space, draft, self.admission.budget)
        slot = home = 0
        try:
            slot = self.admission.write(space, draft, overhead)
            if self.recorder is not None:
                self.record("w", space, draft)
            if self.durable or (slot == 0 and tiers.spills):
                home = self.log_draft(0)
        except BaseException:
            self.admission.cancel_write(space, slot)
            raise
        if self.savepoints:
            self.undo.note_row(draft, home)
        tiers.install(space, draft, home, slot, True)
        if reindex:
            space.apply()
        return self.after_change()

    def delete(self, space: Space) -> int:
        """Remove the row that `seek` found."""
        tiers, draft = self.tiers, self.cursor.draft
        draft.drop_value()
        space.stage(tiers.cursor.row, None)
        self.admission.tick()
        if self.savepoints:
            overhead = self.undo.prepare(space, draft, self.admission.budget)
            if self.admission.fixed_bytes() + overhead > self.admission.limit + tiers.most_holes:
                raise self.admission.budget_error(overhead)
        try:
            self.record("d", space, tiers.cursor.row)
            self.admission.forget(space, draft)
            if self.durable:
                self.log_draft(TOMBSTONE_RESERVE)
        except BaseException:
            self.admission.cancel_write(space, 0)
            raise
        if self.savepoints:
            self.undo.note_row(draft, 0)
        tiers.erase(space, draft.fingerprint)
        space.apply()
        if self.savepoints:
            self.settle()
        return self.after_change()

    def log_draft(self, reserve_eighths: int) -> int:
        """Append the draft and, outside a transaction, commit it."""
        self.log.prepare(self.cursor.draft.size(), reserve_eighths)
        if self.savepoints or not self.durable:
            return self.log.append(self.cursor.draft)
        self.log.mark(self.mark)
        try:
            home = self.log.append(self.cursor.draft)
            self.commit_log()
        except BaseException:
            self.log.rewind(self.mark)
            raise
        return home

    def commit_log(self) -> int:
        self.log.seal(True)
        self.log.drain()
        if self.syncs:
            self.log.sync()
        return 0

    def after_change(self) -> int:
        self.tiers.tidy()
        return 0 if self.savepoints else self.compactor.keep_up()

    def begin(self) -> Savepoint:
        """Open a transaction or a savepoint, which holds the lock until `end`."""
        savepoint = Savepoint()
        savepoint.task = current_task()
        self.enter()
        try:
            if self.log.max_disk and not self.savepoints and not self.refuses_writes:
                self.compactor.make_space()
            savepoint.changes = self.undo.count
            if self.durable:
                savepoint.mark = Mark()
                self.log.mark(savepoint.mark)
            self.gate.acquire()
            self.savepoints.append(savepoint)
            self.gate.task = savepoint.task
        finally:
            self.leave()
        return savepoint

    def end(self, savepoint: Savepoint, commits: bool) -> int:
        """Commit or roll back. Either way the savepoint goes, with its hold on the lock."""
        if savepoint not in self.savepoints:
            if commits:
                raise StateError("the transaction was rolled back: the store or an outer one ended")
            return 0
        self.gate.take_over(True)
        self.gate.enter()
        try:
            if commits and savepoint is not self.savepoints[-1]:
                self.roll_back(savepoint)
                raise StateError("the transaction was rolled back, as an inner one was still open")
            if commits:
                self.commit(savepoint)
            else:
                self.roll_back(savepoint)
        finally:
            while savepoint in self.savepoints:
                self.savepoints.pop()
                self.gate.release()
            if self.savepoints:
                outer = self.savepoints[-1]
                self.gate.task = outer.task
            self.leave()
        return 0

    def commit(self, savepoint: Savepoint) -> int:
        try:
            if self.behind:
                self.catch_up()
            if len(self.savepoints) > 1 or self.undo.count == 0:
                return 0
            catalog = self.catalog.encode() if self.old_catalogs else self.compactor.catalog
            if self.durable:
                self.commit_log()
        except BaseException:
            self.roll_back(savepoint)
            raise
        self.undo.clear()
        if self.old_catalogs:
            self.old_catalogs.clear()
            self.compactor.catalog = catalog
            self.doomed += [space for space in self.tiers.spaces.values() if space.dropped]
            self.behind = True
            with suppress(Exception):  # the commit stands, and the next operation tries again
                self.catch_up()
        return self.compactor.keep_up()

    def roll_back(self, savepoint: Savepoint) -> int:
        """Undo to the savepoint. If this is interrupted, the next operation goes on with it."""
        self.unfinished_rollback, self.behind = savepoint, True
        while self.undo.count > savepoint.changes:
            if self.undo.last_is_catalog_change():
                self.use_catalog(self.old_catalogs[-1])
                self.old_catalogs.pop()
                self.undo.pop()
            else:
                self.undo_row()
        if self.durable and not self.refuses_writes:
            self.log.rewind(savepoint.mark)
        if self.undo.count == 0:
            self.undo.clear()
        self.unfinished_rollback = None
        return 0

    def undo_row(self) -> int:
        """Put back the last change's old row. That is no access, and needs no working disk."""
        tiers, before = self.tiers, self.undo.before
        home = self.undo.view_last()
        space = tiers.space_of(before)
        tiers.find(space, before)
        space.stage(tiers.cursor.row if tiers.cursor.location else None, before)
        if before.is_tombstone:
            self.record("d", space, tiers.cursor.row)
            self.admission.forget(space, before)
            tiers.erase(space, before.fingerprint)
        elif home and not self.admission.keeps_hot(space, before):
            tiers.point_at(space, before.fingerprint, home)
        else:
            tiers.install(space, before, home, tiers.slot_of(tiers.cursor.location), True)
        space.apply()
        self.undo.pop()
        return self.settle()

    def settle(self) -> int:
        """Get back under the budget, as far as the disk allows, after a step that cannot wait."""
        self.cursor.location = 0
        if self.admission.used() > self.admission.limit:
            with suppress(StorageError):
                self.admission.make_room(0)
        return self.tiers.tidy()

    def change_catalog(self, catalog: Catalog) -> None:
        """Create or drop a table, or clear the mapping. Only inside a transaction."""
        if len(catalog.tables) > len(self.catalog.tables) and not self.admission.make_room(
            LEAF_SIZE
        ):
            raise self.admission.budget_error(LEAF_SIZE)
        if self.durable:
            self.compactor.append_catalog(catalog.encode(), TOMBSTONE_RESERVE)
        self.old_catalogs.append(self.catalog)
        self.undo.note_catalog_change()
        self.use_catalog(catalog)

    def use_catalog(self, catalog: Catalog) -> int:
        """A space that the catalog drops keeps its rows until the transaction commits."""
        spaces, listed = self.tiers.spaces, catalog.spaces()
        for number, schema in listed.items():
            if number not in spaces:
                inherits = schema is None and self.mapping is not None
                counters = self.mapping.counters if inherits else Counters()
                spaces[number] = Space(
                    number, schema, counters, self.admission.meter, self.options.pickle
                )
        for space in list(spaces.values()):
            space.dropped = space.number not in listed
            if space.number >= catalog.next_space:  # made by what is being rolled back, and empty
                del spaces[space.number]
                space.release()
        self.catalog = catalog
        self.mapping: Space = spaces[catalog.mapping_space]
        return 0

    def purge(self, space: Space) -> int:
        """Free the rows of a space whose drop has been committed."""
        tiers = self.tiers
        position = 0
        while space.index.count:
            position = space.index.walk(position)
            if position:
                fingerprint, tiers.cursor.location = space.index.fingerprint, space.index.location
                # Finding a cold row's ghost takes a read, so it is left to fade unless it shows.
                if self.recorder is not None or not tiers.moves_rows:
                    tiers.focus(tiers.cursor.location)
                    tiers.hash(tiers.cursor.row)
                    self.record("d", space, tiers.cursor.row)
                    self.admission.forget(space, tiers.cursor.row)
                    self.drain_recorder()
                elif tiers.slot_of(tiers.cursor.location):
                    self.admission.unseat(space)
                tiers.erase(space, fingerprint)
                position -= 1
        tiers.tidy()
        if tiers.spaces.pop(space.number, None) is not None and space.schema is not None:
            self.dropped_counters.add(space.counters)
        space.release()
        if self.admission.residency.resident == 0 and not self.admission.hot_rows:
            self.admission.rebuild_policy()
        return 0

    def drain_recorder(self) -> None:
        if self.recorder is not None:
            self.recorder.drain()

    def shut(self, last_step: Callable[[], None]) -> None:
        """Roll back what is open, take the last step, and let go of everything even if it fails."""
        if self.gate.refusal is not None:
            return
        self.gate.take_over(False)
        self.gate.enter()
        try:
            if self.savepoints:
                self.roll_back(self.savepoints[0])
            self.catch_up()
            last_step()
        finally:
            self.gate.shut("the store is closed")
            while self.savepoints:
                self.savepoints.pop()
                self.gate.release()
            self.gate.leave()
            for space in self.tiers.spaces.values():
                space.release()
            self.tiers = self.admission = self.compactor = self.undo = None  # type: ignore[assignment]
            self.let_go_of_files()

    def let_go_of_files(self) -> None:
        """Close them without writing."""
        self.finalizer = None
        self.savepoints.clear()
        self.log.close()
        if self.recorder is not None:
            self.recorder.close()
